"""Excel workbooks as rows of text."""

import warnings
import zipfile
from pathlib import Path

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import require_file
from mfsgrp_cli.tables import text
from mfsgrp_cli.tables.text import Row, plain_name


def count_names(cells: list[str], wanted: set[str]) -> int:
    return len(wanted & {plain_name(cell) for cell in cells})


def read_workbook(path: Path, wanted: set[str]) -> list[Row]:
    """The first visible worksheet that names the most expected columns."""
    import openpyxl

    require_file(path, text.MAX_TABLE_BYTES)
    sheets = []
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > text.MAX_TABLE_BYTES:
                raise ValueError(
                    f"it unpacks to over the limit of {text.MAX_TABLE_BYTES // 2**20} MB"
                )
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # the stated size is often wrong, and may be vast
                rows, count = [], 0
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    if (count := count + len(values)) > text.MAX_CELLS:
                        raise ValueError(f"it is over the limit of {text.MAX_CELLS:,} cells")
                    rows.append(
                        (line, ["" if value is None else str(value).strip() for value in values])
                    )
                if sheet.sheet_state == "visible" and rows:
                    width = max(len(cells) for _, cells in rows)
                    sheets.append(
                        [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
                    )
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it as .csv."
        ) from None
    return max(
        sheets,
        key=lambda rows: max(count_names(cells, wanted) for _, cells in rows[:30]),
        default=[],
    )
