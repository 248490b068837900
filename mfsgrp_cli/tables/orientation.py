"""Which way round a series lies, and which of its columns are regions."""

import re
from typing import TYPE_CHECKING

import numpy as np

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.matrix import Matrix
from mfsgrp_cli.tables.text import plain_name

if TYPE_CHECKING:
    from mfsgrp_cli.tables.series import Series


_COUNTERS = {
    "",
    "unnamed:0",
    "index",
    "volume",
    "vol",
    "frame",
    "tr",
    "timepoint",
    "file",
    "subbrick",
}


_CLOCKS = {"time", "t", "times", "time(s)", "seconds", "onset"}


def orient(series: "Series", matrix: Matrix, expected: int, layout: str) -> list[str] | None:
    """Put volumes in rows, set aside the columns that are not regions, and return the regions' labels."""
    header = matrix.header or [""] * matrix.values.shape[1]
    keys = [plain_name(name) for name in header]
    aside = set(matrix.text)
    if matrix.header is not None:
        leading = [i for i in range(min(2, len(keys))) if keys[i] in _COUNTERS]
        aside |= {
            *leading,
            *(i for i, key in enumerate(keys) if not key and np.isnan(matrix.values[:, i]).all()),
        }
        if clock := [i for i, key in enumerate(keys) if key in _CLOCKS and i not in matrix.text]:
            series.times = matrix.values[:, clock[0]]
            aside.add(clock[0])
            if not np.all(np.diff(series.times) > 0):
                raise InputError(
                    f"{series.path}: the column {header[clock[0]]!r} must rise, with no gaps. Mend it."
                )
    elif (
        len(keys) > 1
        and len(keys) - 1 not in aside
        and np.isnan(matrix.values[:, -1]).all()
        and len(keys) != expected
    ):
        aside.add(len(keys) - 1)  # a separator ends every line
    kept = [i for i in range(len(header)) if i not in aside]
    series.values = matrix.values[:, kept]
    names: list[str] | None = [header[i] for i in kept]
    positions = _positions(names or []) if matrix.header is not None else list(range(len(kept)))
    if positions is not None:
        series.values, names = series.values[:, positions], None
    row_names = matrix.text.get(0) if not keys[0] or keys[0] not in _COUNTERS | _CLOCKS else None
    if row_names is not None and (len(set(row_names)) < len(row_names) or not _counts_time(names)):
        row_names = None
    if layout == "auto":
        by_rows = row_names is not None or (names is None and _regions_in_rows(series, expected))
    else:
        by_rows = layout == "regions-by-time"
    if by_rows:
        series.values, series.times = series.values.T, None
        series.notes.append("regions were read from rows and time from columns")
        return row_names
    if unread := [
        header[i] or f"number {i + 1}"
        for i in matrix.text
        if keys[i] not in _COUNTERS or not keys[i]
    ]:
        series.notes.append(f"columns of text were passed over ({listing(unread)})")
    return names


def _counts_time(names: list[str] | None) -> bool:
    """Whether a header only counts its columns (t1, t2, ...), as one above regions in rows would."""
    return names is None or len({re.sub(r"[0-9.]+", "#", name) for name in names}) == 1


def _positions(names: list[str]) -> list[int] | None:
    """The order of columns whose header only numbers them from 0 or 1."""
    if not all(name.isascii() and name.isdigit() for name in names):
        return None
    numbers = [int(name) for name in names]
    counting = sorted(numbers) in (list(range(len(names))), list(range(1, len(names) + 1)))
    return list(np.argsort(numbers)) if counting else None


def _regions_in_rows(series: "Series", expected: int) -> bool:
    rows, columns = series.values.shape
    if (rows == expected) != (columns == expected):
        return rows == expected
    if rows <= columns:
        raise InputError(
            f"{series.path}: {rows} rows by {columns} unnamed columns could lie either way round. "
            "Give --layout time-by-regions or --layout regions-by-time."
        )
    series.notes.append(
        "unnamed columns were read as regions and rows as volumes (--layout says otherwise)"
    )
    return False
