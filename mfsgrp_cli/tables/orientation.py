"""Which way round a series lies, and which of its columns are regions."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.matrix import Matrix
from mfsgrp_cli.tables.text import plain_name

# Headings, as `plain_name` gives them, of columns that count the volumes or give their times.
_COUNTERS = {"", *"unnamed:0 index volume vol frame tr timepoint file subbrick".split()}
_CLOCKS = {"time", "t", "times", "time(s)", "seconds", "onset"}
_MOST_COUNTERS = 2  # AFNI opens each row with a file and a sub-brick


@dataclass(frozen=True, kw_only=True)
class Oriented:
    """A table's regions, with volumes in rows."""

    values: np.ndarray  # (volumes, regions)
    labels: list[str] | None  # what the file calls each region
    times: np.ndarray | None  # (volumes,) in seconds, from a time column
    notes: list[str]  # what was assumed


def orient(path: Path, matrix: Matrix, *, expected: int, layout: str) -> Oriented:
    """Put volumes in rows, and set aside the columns that are not regions.

    expected: the number of regions in the atlas.
    layout: "time-by-regions", "regions-by-time", or "auto" to tell from the table.
    """
    header = matrix.header or [""] * matrix.values.shape[1]
    aside = set(matrix.text) | _filler_columns(matrix, expected)
    times = None
    clock = _clock_column(path, matrix)
    if clock is not None:
        times = matrix.values[:, clock]
        aside.add(clock)
    kept = [i for i in range(len(header)) if i not in aside]
    values, labels = _labelled_columns(matrix, kept)
    row_labels = _row_labels(matrix, header, labels)

    notes: list[str] = []
    if layout != "auto":
        regions_in_rows = layout == "regions-by-time"
    elif labels is None and row_labels is None:
        regions_in_rows = _guess_from_shape(path, values.shape, expected, notes)
    else:
        regions_in_rows = row_labels is not None

    if regions_in_rows:
        notes.append("regions were read from rows and time from columns")
        return Oriented(values=values.T, labels=row_labels, times=None, notes=notes)
    unread = _unread_text(matrix, header)
    if unread:
        notes.append(f"columns of text were passed over ({listing(unread)})")
    return Oriented(values=values, labels=labels, times=times, notes=notes)


def _filler_columns(matrix: Matrix, expected: int) -> set[int]:
    """The columns that only count the rows, or that a separator at the end of each line makes."""
    if matrix.header is None:
        width = matrix.values.shape[1]
        last = width - 1
        if width > 1 and width != expected and _is_empty(matrix, last):
            return {last}
        return set()
    fillers = set()
    for i, heading in enumerate(map(plain_name, matrix.header)):
        counts_rows = i < _MOST_COUNTERS and heading in _COUNTERS
        if counts_rows or (not heading and _is_empty(matrix, i)):
            fillers.add(i)
    return fillers


def _is_empty(matrix: Matrix, column: int) -> bool:
    return bool(np.isnan(matrix.values[:, column]).all())


def _clock_column(path: Path, matrix: Matrix) -> int | None:
    """The first column of numbers that is headed as time."""
    for i, heading in enumerate(matrix.header or []):
        if plain_name(heading) not in _CLOCKS or i in matrix.text:
            continue
        if not np.all(np.diff(matrix.values[:, i]) > 0):
            raise InputError(f"{path}: the column {heading!r} must rise, with no gaps. Mend it.")
        return i
    return None


def _labelled_columns(matrix: Matrix, kept: list[int]) -> tuple[np.ndarray, list[str] | None]:
    """Some columns and their labels. Headings that only number them give an order, not labels."""
    values = matrix.values[:, kept]
    if matrix.header is None:
        return values, None
    labels = [matrix.header[i] for i in kept]
    order = _numbered_order(labels)
    if order is None:
        return values, labels
    return values[:, order], None


def _numbered_order(labels: list[str]) -> list[int] | None:
    """The order of columns whose labels number them from 0 or from 1. None for any others."""
    if not all(label.isascii() and label.isdigit() for label in labels):
        return None
    numbers = list(map(int, labels))
    if not counts_to(numbers, len(numbers)):
        return None
    return list(np.argsort(numbers))


def counts_to(numbers: list[int], count: int) -> bool:
    """Whether numbers, in any order, count so many things from 0 or from 1."""
    counting = list(range(count + 1))
    return sorted(numbers) in (counting[:-1], counting[1:])


def _row_labels(matrix: Matrix, header: list[str], labels: list[str] | None) -> list[str] | None:
    """The first column, if it names a region on each row.

    labels: those of the columns of numbers.
    """
    heading = plain_name(header[0])
    if 0 not in matrix.text or (heading and heading in _COUNTERS | _CLOCKS):
        return None
    cells = matrix.text[0]
    if len(set(cells)) < len(cells):
        return None
    if labels is not None and not _counts_time(labels):
        return None
    return cells


def _counts_time(labels: list[str]) -> bool:
    """Whether labels differ only in a number (t1, t2, ...), as those above regions in rows do."""
    shapes = {re.sub(r"[0-9.]+", "#", label) for label in labels}
    return len(shapes) == 1


def _guess_from_shape(path: Path, shape: tuple[int, ...], expected: int, notes: list[str]) -> bool:
    """Whether a table without labels has its regions in rows. A doubt is added to `notes`."""
    rows, columns = shape
    if rows != columns and expected in (rows, columns):
        return rows == expected
    if rows <= columns:
        raise InputError(
            f"{path}: {rows} rows by {columns} unnamed columns could lie either way round. "
            "Give --layout time-by-regions or --layout regions-by-time."
        )
    notes.append(
        "unnamed columns were read as regions and rows as volumes (--layout says otherwise)"
    )
    return False


def _unread_text(matrix: Matrix, header: list[str]) -> list[str]:
    """What to call each column of text, other than those headed as counters."""
    unread = []
    for i in matrix.text:
        heading = plain_name(header[i])
        if not heading or heading not in _COUNTERS:
            unread.append(header[i] or f"number {i + 1}")
    return unread
