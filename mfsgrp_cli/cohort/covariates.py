"""Covariates: columns of the phenotype table or recorded head motion, coded as numbers."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.cohort.columns import TableColumn, warn_of_codes
from mfsgrp_cli.cohort.members import Member, rows_of, subjects_of, visit_numbers
from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.models.arrays import mean_by
from mfsgrp_cli.tables.sheet import Sheet
from mfsgrp_cli.tables.sidecar import Key
from mfsgrp_cli.tables.text import plain_name

MOTION = "mean_fd"
MOST_CODES = 12  # a column of so few whole numbers may be labels, such as sites
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Covariate:
    """One covariate, as a saved model remembers it."""

    name: str
    levels: list[str] | None = None  # of a categorical one, each of which has a column
    recorded: bool = False  # taken from the series' sidecars, not from the table

    @property
    def width(self) -> int:
        """Its number of columns."""
        return len(self.levels) if self.levels else 1

    def encode(self, members: Sequence[Member], sheet: Sheet | None) -> np.ndarray:
        """(members, its columns), NaN where the value is missing."""
        if self.recorded or sheet is None:
            return _mean_motion(members)[:, None]
        column = TableColumn(sheet, self.name, rows_of(members))
        if self.levels is None:
            return column.numbers()[:, None]
        labels = column.labels()
        unseen = sorted(set(labels) - {None, *self.levels}, key=str)
        if unseen:
            raise InputError(
                f"{sheet.path}: the model has not seen {listing(unseen)} in the column "
                f"{self.name!r}; it knows {listing(self.levels)}. "
                "Correct the values, or fit a model that includes them."
            )
        return _indicators(labels, self.levels)


def _indicators(labels: Sequence[str | None], levels: Sequence[str]) -> np.ndarray:
    """(labels, levels). Without any level there is still a column, to show that all are missing."""
    table = np.zeros((len(labels), max(len(levels), 1)))
    for i, label in enumerate(labels):
        if label is None:
            table[i] = np.nan
        else:
            table[i, levels.index(label)] = 1
    return table


def _mean_motion(members: Sequence[Member]) -> np.ndarray:
    """(members,): the mean framewise displacement over the runs of each one's visit."""
    motion = np.array([member.run.recorded(Key.MEAN_FD) for member in members], float)
    if np.isnan(motion).all():
        raise InputError(
            f"{members[0].run.path}: no head motion is recorded beside the series. "
            "Run extract with the scans' confound tables beside them, "
            f"or put a column {MOTION} in the phenotype table."
        )
    visits = visit_numbers(members)
    return mean_by(motion, visits)[visits]


def is_recorded(name: str, sheet: Sheet) -> bool:
    """Whether a name means the motion in the sidecars. A column of that name comes first."""
    is_column = plain_name(name) in map(plain_name, sheet.header)
    return plain_name(name) == plain_name(MOTION) and not is_column


def side_by_side(columns: Sequence[np.ndarray], count: int) -> np.ndarray:
    """(count, q), from each covariate's columns. There may be none."""
    return np.hstack([np.empty((count, 0)), *columns])


def finest_categorical(covariates: Sequence[Covariate]) -> Covariate | None:
    """The one with the most levels, which is the site where a site is among them."""
    categorical = [covariate for covariate in covariates if covariate.levels]
    return max(categorical, key=lambda covariate: covariate.width, default=None)


def finest_levels(covariates: Sequence[Covariate], values: np.ndarray) -> np.ndarray | None:
    """Each member's level of `finest_categorical`, (members,), from all values, (members, q)."""
    finest = finest_categorical(covariates)
    if finest is None:
        return None
    start = sum(covariate.width for covariate in covariates[: covariates.index(finest)])
    return values[:, start : start + finest.width].argmax(axis=1)


def read_covariates(
    members: Sequence[Member],
    sheet: Sheet,
    names: Sequence[str],
    *,
    categorical: Collection[str],
    group: str | None,
) -> tuple[list[Covariate], np.ndarray]:
    """Their definitions, and their values, (members, q).

    Members that lack one, or lack their value of the column `group`, are marked as left out.
    """
    rows = rows_of(members)
    defined = [_define(name, sheet, rows, name in categorical) for name in names]
    columns = [covariate.encode(members, sheet) for covariate in defined]

    lacking = {}
    for covariate, values in zip(defined, columns, strict=True):
        lacking[covariate.name] = np.isnan(values).any(axis=1)
    if group:
        labels = TableColumn(sheet, group, rows).labels()
        lacking[group] = np.array([label is None for label in labels])
    for name, lacks in lacking.items():
        _leave_out(members, lacks, sheet, name)

    for covariate, values in zip(defined, columns, strict=True):
        if covariate.levels is None:
            _describe_numeric(covariate.name, values[~np.isnan(values)])
        else:
            _describe_categorical(covariate.name, covariate.levels, values, members)
    return defined, side_by_side(columns, len(members))


def _define(name: str, sheet: Sheet, rows: Sequence[int], categorical: bool) -> Covariate:
    """A column of words is categorical, as is one that the user calls so."""
    if is_recorded(name, sheet):
        return Covariate(MOTION, recorded=True)
    if categorical or sheet.holds_text(sheet.find(name), rows):
        labels = TableColumn(sheet, name, rows).labels()
        return Covariate(name, levels=sorted({label for label in labels if label is not None}))
    return Covariate(name)


def _leave_out(members: Sequence[Member], lacks: np.ndarray, sheet: Sheet, name: str) -> None:
    if lacks.all():
        raise InputError(
            f"{sheet.path}: the column {name!r} is missing for every scanned subject. "
            "Choose another."
        )
    for i in np.flatnonzero(lacks).tolist():
        members[i].run.left_out = f"its subject has no value for {name}"


def _describe_numeric(name: str, values: np.ndarray) -> None:
    # Two values make the same model either way.
    may_be_labels = 2 < len(set(values)) <= MOST_CODES and np.all(values % 1 == 0)
    hint = " (--categorical takes its numbers as labels)" if may_be_labels else ""
    log.info(f"Covariate {name}: numeric{hint}.")
    warn_of_codes(name, values)


def _describe_categorical(
    name: str, levels: Sequence[str], indicators: np.ndarray, members: Sequence[Member]
) -> None:
    log.info(f"Covariate {name}: categorical, with {listing(levels)}.")
    lone = []
    for level, column in zip(levels, indicators.T, strict=True):
        if len(subjects_of(members, column == 1)) == 1:
            lone.append(level)
    if lone:
        log.warning(f"Covariate {name}: only one subject has {listing(lone)}. Check the spelling.")
