"""Excel workbooks as rows of text."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import require_file
from mfsgrp_cli.tables.text import MAX_CELLS, MAX_TABLE_BYTES, Row


def read_worksheets(path: Path) -> list[list[Row]]:
    """The rows of each worksheet that is visible and not empty."""
    import openpyxl

    require_file(path, MAX_TABLE_BYTES)
    worksheets = []
    try:
        _check_unpacked_size(path)
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for worksheet in workbook.worksheets:
                rows = _read_rows(worksheet)
                if worksheet.sheet_state == "visible" and rows:
                    worksheets.append(_padded(rows))
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it as .csv."
        ) from None
    return worksheets


def _check_unpacked_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > MAX_TABLE_BYTES:
        megabytes = MAX_TABLE_BYTES // 2**20
        raise ValueError(f"it unpacks to over the limit of {megabytes} MB")


def _read_rows(worksheet: Any) -> list[Row]:
    worksheet.reset_dimensions()  # the stated size is often wrong, and may be vast
    rows = []
    cell_count = 0
    for line, values in enumerate(worksheet.iter_rows(values_only=True), 1):
        cell_count += len(values)
        if cell_count > MAX_CELLS:
            raise ValueError(f"it is over the limit of {MAX_CELLS:,} cells")
        rows.append((line, list(map(_as_text, values))))
    return rows


def _as_text(value: object) -> str:
    if value is None:
        return ""
    return str(value).strip()


def _padded(rows: list[Row]) -> list[Row]:
    """The rows, all as wide as the widest."""
    width = max(len(cells) for _, cells in rows)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
