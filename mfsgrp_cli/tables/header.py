"""Telling the header of a table of numbers from its titles, comments and data."""

import re

from mfsgrp_cli.tables.text import (
    MISSING_WORDS,
    Row,
    is_number,
    usual_width,
)
from mfsgrp_cli.tables.tsv import restore_text

_SPREADSHEET_ERROR = re.compile(
    r"#N/A|#[A-Z/0]+[!?]", re.IGNORECASE
)  # a cell, where other text after # is a comment


def split_header(rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the data rows."""
    while rows and not any(rows[-1][1]):
        rows = rows[:-1]
    comments = [
        row
        for row in rows
        if row[1][0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(row[1][0])
    ]
    skipped = {line for line, _ in comments}
    rows = [row for row in rows if row[0] not in skipped]
    width = usual_width(rows or comments)
    titles = (
        0  # everything down to the last title line, or down to the header, lies above the table
    )
    for i, (_, cells) in enumerate(rows[:-1]):
        if _is_title(cells, width):
            titles = i + 1
        elif any(cells):
            titles = i if titles or _is_header(cells, rows[i + 1 :]) else 0
            break
    rows = rows[titles:]
    if rows and _is_header(rows[0][1], rows[1:]):
        return [restore_text(cell) for cell in rows[0][1]], rows[1:]
    for line, cells in reversed(comments):  # C-PAC and NumPy write the header as a comment
        names = [
            cell.lstrip("# ")
            for cell in (cells[1:] if cells[0] == "#" and len(cells) > width else cells)
        ]
        if len(names) == width and all(names[1:]) and (not rows or line < rows[0][0]):
            return names, rows
    return None, rows


def _is_word(cell: str) -> bool:
    return (
        not is_number(cell)
        and cell.casefold() not in MISSING_WORDS
        and cell.casefold().lstrip("+-") != "inf"
    )


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    return (
        any(map(_is_word, filled))
        and (len(filled) <= width / 2 or len(cells) > width + 1)
        and width > 2
    )


def _is_header(cells: list[str], below: list[Row]) -> bool:
    """Words above numbers, or distinct whole numbers (codes or positions) above data of another look."""
    following = next((row for _, row in below if any(map(is_number, row))), [""] * len(cells))[
        -len(cells) :
    ]
    if any(
        _is_word(cell) and not _is_word(under)
        for cell, under in zip(cells, following, strict=False)
    ):
        return True
    named = cells[1:] if not is_number(cells[0]) else cells
    if (
        len(named) < 3
        or len(set(named)) < len(named)
        or not all(re.fullmatch(r"[0-9]+", cell) for cell in named)
    ):
        return False
    numbers = [int(cell) for cell in named]
    rising = numbers == sorted(numbers) and (len(numbers) > 12 or numbers[-1] <= len(numbers))
    return rising or any(is_number(cell) and not cell.lstrip("-").isdigit() for cell in following)
