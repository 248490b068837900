"""A user's table of named columns, from CSV, TSV or xlsx: phenotypes, region groups, file-to-subject maps."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, suggestion
from mfsgrp_cli.tables import text
from mfsgrp_cli.tables.text import Row, plain_name
from mfsgrp_cli.tables.workbook import count_names, read_workbook


@dataclass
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
        found = found or [
            i for i, have in enumerate(self.header) if plain_name(have) == plain_name(name)
        ]
        if not found:
            raise InputError(f"{self.path}: no column {name!r}. {suggestion(name, self.header)}")
        if any(self.cells(i) != self.cells(found[0]) for i in found[1:]):
            raise InputError(
                f"{self.path}: more than one column is named {name!r}. Rename all but one."
            )
        return found[0]

    def cells(self, column: int) -> list[str]:
        """A column's text."""
        return [cells[column] for _, cells in self.rows]

    def is_missing(self, cell: str) -> bool:
        """Whether a cell is blank or holds a missing-value code."""
        if cell.casefold() in text.MISSING_WORDS or any(
            cell.casefold() == c.casefold() for c in self.missing_codes
        ):
            return True
        codes = [
            *text.MISSING_NUMBERS,
            *(text.to_number(c) for c in self.missing_codes if text.is_number(c)),
        ]
        return text.is_number(cell) and text.to_number(cell) in codes

    def missing_counts(self, column: int, rows: Sequence[int]) -> Counter[str]:
        """How often each missing-value code occurs in some rows."""
        return Counter(
            cell or "blank" for i in rows if self.is_missing(cell := self.rows[i][1][column])
        )

    def holds_text(self, column: int, rows: Sequence[int]) -> bool:
        """Whether at least half of the values in some rows are words."""
        given = [cell for i in rows if not self.is_missing(cell := self.rows[i][1][column])]
        return bool(given) and 2 * sum(map(text.is_number, given)) <= len(given)

    def numbers(self, column: int, rows: Sequence[int]) -> np.ndarray:
        """Some rows of a column as numbers, NaN where missing. Any other text is an error."""
        name, values = self.header[column], np.full(len(rows), np.nan)
        present = [cell for cell in self.cells(column) if not self.is_missing(cell)]
        if doubtful := text.doubtful_number(present, self.separator):
            raise InputError(
                f"{self.path}: {doubtful!r} in column {name!r} may hold a decimal mark or a thousands mark. "
                "Save the table as a comma-separated file of plain numbers with decimal points."
            )
        for k, i in enumerate(rows):
            line, cell = self.rows[i][0], self.rows[i][1][column]
            if self.is_missing(cell):
                continue
            if not text.is_number(cell) or not math.isfinite(text.to_number(cell)):
                raise InputError(
                    f"{self.path}, line {line}: {cell!r} in column {name!r} is not a number. Correct it or, if "
                    "it means that the value is missing, name it with --missing."
                )
            values[k] = text.to_number(cell)
        return values


def read_sheet(
    path: Path, expected: Collection[str] = (), missing_codes: Collection[str] = ()
) -> Sheet:
    """Read a table. `expected` names columns that help to tell the header from title rows above it."""
    wanted = {plain_name(name) for name in expected}
    separator: str | None = ","
    if path.suffix.lower() in (".xls", ".ods", ".sav", ".dta", ".numbers"):
        raise InputError(
            f"{path}: {path.suffix} files are not read. Save the table as .xlsx or .csv."
        )
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        rows = read_workbook(path, wanted)
    else:
        content = text.read_text(path)
        separator = text.find_separator(content)
        rows = text.split_rows(path, content, separator)
    rows = [row for row in rows if any(row[1])]
    if len(rows) < 2:
        raise InputError(f"{path}: no rows under a header. Check that it is the right file.")
    at = _header_row(rows, wanted)
    header, body = rows[at][1], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    width = text.usual_width(body)
    numbered = all(
        len(cells) == width and cells[0] == str(i) for i, (_, cells) in enumerate(body, 1)
    )
    if width == len(header) + 1 and numbered and any(cells[-1] for _, cells in body):
        header = ["", *header]  # R leaves its row numbers without a heading
    for line, cells in body:
        # A short row is sound where the writer drops empty cells at the end, and is a note if it is one cell.
        short = 1 < len(cells) < len(header) and separator is None
        if short or any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {len(header)} column names, so values may have "
                "shifted. Quote cells that hold the separator, and write n/a for missing values."
            )
        cells += [""] * (len(header) - len(cells))
    return Sheet(path, header, body, separator, missing_codes)


def _header_row(rows: list[Row], wanted: set[str]) -> int:
    """The row near the top that names the most expected columns; failing that, the first well-filled one."""
    top = [cells for _, cells in rows[:30]]
    filled = [sum(map(bool, cells)) for cells in top]
    full = [
        i
        for i, count in enumerate(filled)
        if count > max(filled) / 2 and not top[i][0].startswith("# ")
    ]
    return max(
        full or [0],
        key=lambda i: (
            count_names(top[i], wanted),
            filled[i] if count_names(top[i], wanted) else 0,
            -i,
        ),
    )
