"""Text tables that are mostly numbers, with or without a header: region series and confounds."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.tables.header import (
    split_header,
)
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

_OPENING_LINES = 12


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
    header, body = split_header(rows)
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
