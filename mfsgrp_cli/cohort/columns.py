"""A column of the phenotype table, as it applies to some runs."""

import logging
from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.tables.sheet import Sheet

# Numbers that studies use for "missing", but that could also be measurements.
SUSPECT_CODES = (
    *(-1, -7, -8, -9, -77, -88, -99, -777, -888, -997, -998, -99999),
    *(77, 88, 99, 777, 888, 997, 998, 999, 9999, 99999),
)
log = logging.getLogger(__name__)


class TableColumn:
    """A cell for each of `rows`. Runs of one visit share a row, so rows may repeat."""

    def __init__(self, sheet: Sheet, name: str, rows: Sequence[int]) -> None:
        self._sheet = sheet
        self._index = sheet.find(name)
        self._rows = rows

    def holds_text(self) -> bool:
        """Whether at least half of the values are words, counting each row of the table once."""
        return self._sheet.holds_text(self._index, sorted(set(self._rows)))

    def numbers(self) -> np.ndarray:
        return self._sheet.numbers(self._index, self._rows)

    def labels(self) -> list[str | None]:
        return [self._label(cell) for cell in self._cells()]

    def spellings(self) -> list[str]:
        """The distinct values as they are written, sorted."""
        return sorted({cell for cell in self._cells() if not self._sheet.is_missing(cell)})

    def _cells(self) -> list[str]:
        cells = self._sheet.cells(self._index)
        return [cells[row] for row in self._rows]

    def _label(self, cell: str) -> str | None:
        value = self._sheet.value(cell)
        if isinstance(value, float):
            return f"{value:.17g}"  # enough digits to tell any two floats apart
        return value


def warn_of_codes(name: str, values: np.ndarray) -> None:
    """A round code that lies far beyond all other values is probably not a measurement."""
    rest = values[~np.isin(values, SUSPECT_CODES)]
    if len(set(rest)) <= 2:  # too few to have a range
        return
    margin = np.ptp(rest) / 2
    for code in np.intersect1d(values, SUSPECT_CODES):
        if not rest.min() - margin <= code <= rest.max() + margin:
            log.warning(
                f"{name} holds {code:g}, far from its other values. "
                f"If that means missing, add --missing={code:g}."
            )
