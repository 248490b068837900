"""A user's table of named columns, from CSV, TSV or xlsx.

Phenotypes, region groups and file-to-subject maps are all read this way.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, suggestion
from mfsgrp_cli.tables import text
from mfsgrp_cli.tables.text import Row, is_number, plain_name, to_number
from mfsgrp_cli.tables.workbook import read_worksheets

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_UNREAD_SUFFIXES = (".xls", ".ods", ".sav", ".dta", ".numbers")
_TOP_ROWS = 30  # the header is looked for among these


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """Trimmed text cells under one header."""

    path: Path
    header: list[str]
    rows: list[Row]
    separator: str | None
    missing_codes: Collection[str] = ()  # the user's own, beside the usual ones

    def find(self, name: str) -> int:
        """A column's position, by its exact name or else without regard to case and spaces."""
        found = [i for i, have in enumerate(self.header) if have == name.strip()]
        if not found:
            plain = plain_name(name)
            found = [i for i, have in enumerate(self.header) if plain_name(have) == plain]
        if not found:
            raise InputError(f"{self.path}: no column {name!r}. {suggestion(name, self.header)}")
        first, *namesakes = found
        if any(self.cells(i) != self.cells(first) for i in namesakes):
            raise InputError(
                f"{self.path}: more than one column is named {name!r}. Rename all but one."
            )
        return first

    def cells(self, column: int) -> list[str]:
        """A column's text."""
        return [cells[column] for _, cells in self.rows]

    def cell(self, row: int, column: int) -> str:
        """One cell's text. `row` counts the rows under the header, from 0."""
        _, cells = self.rows[row]
        return cells[column]

    def line(self, row: int) -> int:
        """A row's line number in the file."""
        line, _ = self.rows[row]
        return line

    def is_missing(self, cell: str) -> bool:
        """Whether a cell is blank or holds a missing-value code, as a word or as a number."""
        word = text.caseless(cell)
        if word in text.MISSING_WORDS or word in map(text.caseless, self.missing_codes):
            return True
        if not is_number(cell):
            return False
        number = to_number(cell)
        own_numbers = [to_number(code) for code in self.missing_codes if is_number(code)]
        return number in text.MISSING_NUMBERS or number in own_numbers

    def value(self, cell: str) -> float | str | None:
        """A cell without its spelling: `7` is `7.0`, and one missing-value code is another."""
        if self.is_missing(cell):
            return None
        if is_number(cell):
            return to_number(cell)
        return text.caseless(cell)

    def missing_counts(self, column: int, rows: Sequence[int]) -> Counter[str]:
        """How often each missing-value code occurs in some rows."""
        cells = [self.cell(row, column) for row in rows]
        return Counter(cell or "blank" for cell in cells if self.is_missing(cell))

    def holds_text(self, column: int, rows: Sequence[int]) -> bool:
        """Whether at least half of the values in some rows are words."""
        cells = [self.cell(row, column) for row in rows]
        given = [cell for cell in cells if not self.is_missing(cell)]
        words = [cell for cell in given if not is_number(cell)]
        return len(words) > 0 and len(words) >= len(given) / 2

    def numbers(self, column: int, rows: Sequence[int]) -> np.ndarray:
        """Some rows of a column as numbers, (rows,), NaN where missing. Other text is an error."""
        self._refuse_doubtful_marks(column)
        return np.array([self._number(row, column) for row in rows], dtype=float)

    def _refuse_doubtful_marks(self, column: int) -> None:
        given = [cell for cell in self.cells(column) if not self.is_missing(cell)]
        doubtful = text.doubtful_number(given, self.separator)
        if doubtful:
            raise InputError(
                f"{self.path}: {doubtful!r} in column {self.header[column]!r} may hold a decimal "
                "mark or a thousands mark. "
                "Save the table as a comma-separated file of plain numbers with decimal points."
            )

    def _number(self, row: int, column: int) -> float:
        cell = self.cell(row, column)
        if self.is_missing(cell):
            return np.nan
        if not is_number(cell) or not math.isfinite(to_number(cell)):
            raise InputError(
                f"{self.path}, line {self.line(row)}: {cell!r} in column {self.header[column]!r} "
                "is not a number. "
                "Correct it or, if it means that the value is missing, name it with --missing."
            )
        return to_number(cell)


def read_sheet(
    path: Path, expected: Collection[str] = (), missing_codes: Collection[str] = ()
) -> Sheet:
    """Read a table. `expected` names columns that help to tell the header from titles above it."""
    wanted = set(map(plain_name, expected))
    rows, separator = _read_rows(path, wanted)
    rows = [(line, cells) for line, cells in rows if any(cells)]
    if len(rows) < 2:
        raise InputError(f"{path}: no rows under a header. Check that it is the right file.")
    at = _find_header(rows, wanted)
    _, header = rows[at]
    # Tables that were pasted together repeat their header.
    body = [(line, cells) for line, cells in rows[at + 1 :] if cells != header]
    if _has_unheaded_row_numbers(header, body):
        header = ["", *header]
    body = [_fit_to_header(path, row, len(header), separator) for row in body]
    return Sheet(
        path=path, header=header, rows=body, separator=separator, missing_codes=missing_codes
    )


def _read_rows(path: Path, wanted: set[str]) -> tuple[list[Row], str | None]:
    """The rows and their separator."""
    suffix = path.suffix.lower()
    if suffix in _UNREAD_SUFFIXES:
        raise InputError(
            f"{path}: {path.suffix} files are not read. Save the table as .xlsx or .csv."
        )
    if suffix in _WORKBOOK_SUFFIXES:
        # Its numbers come with decimal points, like those of a comma-separated file.
        return _choose_worksheet(read_worksheets(path), wanted), ","
    content = text.read_text(path)
    separator = text.find_separator(content)
    return text.split_rows(path, content, separator), separator


def _count_wanted(cells: list[str], wanted: set[str]) -> int:
    return len(wanted.intersection(map(plain_name, cells)))


def _choose_worksheet(worksheets: list[list[Row]], wanted: set[str]) -> list[Row]:
    """The first worksheet that names the most expected columns."""

    def most_named(rows: list[Row]) -> int:
        return max(_count_wanted(cells, wanted) for _, cells in rows[:_TOP_ROWS])

    return max(worksheets, key=most_named, default=[])


def _find_header(rows: list[Row], wanted: set[str]) -> int:
    """The well-filled row near the top that names the most expected columns, or else the first."""
    top = [cells for _, cells in rows[:_TOP_ROWS]]
    filled = [len(cells) - cells.count("") for cells in top]
    named = [_count_wanted(cells, wanted) for cells in top]
    candidates = []
    for i, cells in enumerate(top):
        is_comment = cells[0].startswith("# ")
        if filled[i] > max(filled) / 2 and not is_comment:
            candidates.append(i)
    if not candidates:
        return 0
    if not any(named[i] for i in candidates):
        return candidates[0]
    return max(candidates, key=lambda i: (named[i], filled[i]))


def _has_unheaded_row_numbers(header: list[str], body: list[Row]) -> bool:
    """Whether each row starts with its own number, under no heading, as R writes them."""
    for number, (_, cells) in enumerate(body, 1):
        if len(cells) != len(header) + 1 or cells[0] != str(number):
            return False
    return any(cells[-1] for _, cells in body)


def _fit_to_header(path: Path, row: Row, width: int, separator: str | None) -> Row:
    """The row, with a cell under every column name.

    A short row is sound where the writer drops empty cells at the end, and is a note if it is one
    cell. Where spaces separate the cells, nothing says which ones it lacks.
    """
    line, cells = row
    has_gaps = separator is None and 1 < len(cells) < width
    overflows = any(cells[width:])
    if has_gaps or overflows:
        raise InputError(
            f"{path}, line {line}: {len(cells)} cells under {width} column names, so values may "
            "have shifted. Quote cells that hold the separator, and write n/a for missing values."
        )
    return line, cells + [""] * (width - len(cells))
