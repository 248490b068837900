"""Covariates: columns of the phenotype table or recorded head motion, coded as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.cohort.runs import Run
from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.models.arrays import mean_by
from mfsgrp_cli.tables.sheet import Sheet
from mfsgrp_cli.tables.text import is_number, plain_name, to_number

MOTION = "mean_fd"


@dataclass
class Covariate:
    """One covariate, as a saved model remembers it."""

    name: str
    levels: list[str] | None = None  # of a categorical one, each of which has a column
    recorded: bool = False  # taken from the series' sidecars, not from the table

    def encode(
        self, sheet: Sheet | None, rows: Sequence[int], runs: Sequence[Run], visits: np.ndarray
    ) -> np.ndarray:
        """(runs, columns), NaN where the value is missing. `rows` is each run's row of the table."""
        if self.recorded or sheet is None:
            return _mean_motion(runs, visits)[:, None]
        if self.levels is None:
            return sheet.numbers(sheet.find(self.name), rows)[:, None]
        found = labels(sheet, self.name, rows)
        if unseen := sorted(set(found) - {None, *self.levels}, key=str):
            raise InputError(
                f"{sheet.path}: the model has not seen {listing(unseen)} in the column {self.name!r}; "
                f"it knows {listing(self.levels)}. Correct the values, or fit a model that includes them."
            )
        return np.array(
            [
                [np.nan if label is None else label == level for level in self.levels or [""]]
                for label in found
            ],
            float,
        )


def is_recorded(name: str, sheet: Sheet) -> bool:
    """Whether a name means the motion in the sidecars: a column of that name comes first."""
    return plain_name(name) == plain_name(MOTION) and plain_name(name) not in map(
        plain_name, sheet.header
    )


def define(name: str, sheet: Sheet, rows: Sequence[int], categorical: bool) -> Covariate:
    """A column of words is categorical, as is one that the user calls so."""
    if is_recorded(name, sheet):
        return Covariate(MOTION, recorded=True)
    if categorical or sheet.holds_text(sheet.find(name), rows):
        return Covariate(
            name, sorted({label for label in labels(sheet, name, rows) if label is not None})
        )
    return Covariate(name)


def labels(sheet: Sheet, name: str, rows: Sequence[int]) -> list[str | None]:
    """A column as labels, without regard to case or to how a number is written. Missing is None."""
    cells = sheet.cells(sheet.find(name))
    chosen = [cells[i] for i in rows]
    return [
        None if sheet.is_missing(c) else f"{to_number(c):.17g}" if is_number(c) else c.casefold()
        for c in chosen
    ]


def _mean_motion(runs: Sequence[Run], visits: np.ndarray) -> np.ndarray:
    stated = [run.sidecar.get("MeanFramewiseDisplacement") for run in runs]
    motion = np.array(
        [value if isinstance(value, int | float) else np.nan for value in stated], float
    )
    if np.isnan(motion).all():
        raise InputError(
            f"{runs[0].path}: no head motion is recorded beside the series. Run extract with the scans' confound "
            f"tables beside them, or put a column {MOTION} in the phenotype table."
        )
    return mean_by(motion, visits)[np.unique(visits, return_inverse=True)[1]]
