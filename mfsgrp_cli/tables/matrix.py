"""Text tables that are mostly numbers, with or without a header: region series and confounds."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.tables.text import (
    MISSING_WORDS,
    Row,
    doubtful_number,
    find_separator,
    is_number,
    read_text,
    split_rows,
    to_number,
    usual_width,
)
from mfsgrp_cli.tables.tsv import restore_text

_OPENING_LINES = 12
_SPREADSHEET_ERROR = re.compile(
    r"#N/A|#[A-Z/0]+[!?]", re.IGNORECASE
)  # a cell, where other text after # is a comment


@dataclass
class Matrix:
    """A table's cells as numbers. Missing cells, and the columns that hold only text, are NaN."""

    header: list[str] | None
    values: np.ndarray  # (rows, columns)
    text: dict[int, list[str]] = field(default_factory=dict)  # the cells of each text column


def read_matrix(path: Path) -> Matrix:
    """Read a table, passing over comments and title lines above it."""
    text = read_text(path)
    separator = find_separator(text)
    return _read_regular(path, text, separator) or _read_cells(
        path, split_rows(path, text, separator), separator
    )


def _read_regular(path: Path, text: str, separator: str | None) -> Matrix | None:
    """The quick way: learn the layout from the opening lines and let NumPy parse the rest. None if it cannot."""
    lines = text.rstrip("\n").split("\n")
    if separator is None or len(lines) <= _OPENING_LINES or separator == ";":
        return None
    rest, cells = lines[_OPENING_LINES:], lines[_OPENING_LINES - 1].count(separator) + 1
    if any(line.count(separator) + 1 != cells or '"' in line for line in rest):
        return None
    # Only the first rows need a close look; the others of the opening are parsed in bulk when those are data.
    for opening in (3, _OPENING_LINES):
        try:
            head = _read_cells(
                path, split_rows(path, "\n".join(lines[:opening]), separator), separator
            )
            rest = [line.replace("n/a", "nan") for line in lines[opening:]]
            known = len(head.values) >= 2 and not np.isnan(head.values).all(axis=1).any()
            if (
                not known
                or head.values.shape[1] != cells
                or any(line.count(separator) + 1 != cells for line in rest)
            ):
                continue
            numeric = [i for i in range(cells) if i not in head.text]
            values = np.full((len(rest), cells), np.nan)
            values[:, numeric] = np.loadtxt(
                rest, delimiter=separator, usecols=numeric, comments=None, ndmin=2
            )
        except (InputError, ValueError):
            continue
        labels = {i: [line.split(separator, i + 1)[i].strip() for line in rest] for i in head.text}
        if np.isinf(values).any() or any(
            is_number(cell) for column in labels.values() for cell in column
        ):
            return None
        return Matrix(
            head.header,
            np.vstack([head.values, values]),
            {i: head.text[i] + labels[i] for i in labels},
        )
    return None


def _read_cells(path: Path, rows: list[Row], separator: str | None) -> Matrix:
    header, body = _split_header(rows)
    width = usual_width(body) if body else len(header or ())
    for line, cells in body:
        if len(cells) != width:
            raise InputError(
                f"{path}, line {line}: {len(cells)} values where other lines have {width}. "
                "The file may be cut short or hold a note; mend that line."
            )
    if header is not None and len(header) == width - 1:  # R leaves its row names without a heading
        header = ["", *header] if any(cells[-1] for _, cells in body) else [*header, ""]
    if header is not None and len(header) != width:
        raise InputError(
            f"{path}: the header has {len(header)} names for {width} columns. Mend the header."
        )
    matrix = Matrix(header, np.full((len(body), width), np.nan))
    for i, column in enumerate(zip(*(cells for _, cells in body), strict=True)):
        numeric = [is_number(cell) for cell in column]
        words = [
            k
            for k, cell in enumerate(column)
            if not numeric[k] and cell.casefold() not in MISSING_WORDS
        ]
        if words and not any(numeric):
            matrix.text[i] = list(column)
        elif words:
            raise InputError(
                f"{path}, line {body[words[0]][0]}: {column[words[0]]!r} in column {i + 1} is not a finite number. "
                "Correct it, or write n/a."
            )
        elif len(body) > _OPENING_LINES and (cell := doubtful_number(column, separator)):
            raise InputError(
                f"{path}: {cell!r} may hold a thousands mark. Save plain numbers with decimal points."
            )
        else:
            matrix.values[:, i] = [
                to_number(cell) if ok else np.nan for cell, ok in zip(column, numeric, strict=True)
            ]
    return matrix


def _split_header(rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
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
