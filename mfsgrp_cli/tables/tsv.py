"""The tables that mfsgrp writes: UTF-8 TSV, one header row, `n/a` for missing, `true` and `false` for flags.

Text that a spreadsheet would run as a formula gains a leading apostrophe, which `restore_text` takes off.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.text import read_text, split_rows

Record = dict[str, Any]
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return "n/a" if math.isnan(value) else f"{value + 0.0:.15g}"
    if isinstance(value, str):
        text = re.sub(r"[\t\r\n]", " ", value).encode(errors="replace").decode()
        return f"'{text}" if _FORMULA.match(text) else text
    return "n/a" if value is None else str(value)


def restore_text(cell: str) -> str:
    """The text that was written to a cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def tsv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """A table from its header and rows."""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return stream.getvalue().encode()


def records_bytes(records: Sequence[Mapping[str, object]], header: Sequence[str] = ()) -> bytes:
    """A table from a mapping for each row. Without `header`, the columns are the keys in order of appearance."""
    header = header or list(dict.fromkeys(key for record in records for key in record))
    return tsv_bytes(header, ([record.get(name) for name in header] for record in records))


def read_records(path: Path, columns: Mapping[str, type]) -> list[Record]:
    """The named columns of a table that mfsgrp wrote, as `str`, `float`, `int` or `bool`. Missing is None."""
    (_, header), *rows = split_rows(path, read_text(path), "\t") or [(0, [])]
    if absent := [name for name in columns if name not in header]:
        raise InputError(
            f"{path}: lacks the columns {listing(absent)}. Run the command that wrote it again."
        )
    records, places = [], {name: header.index(name) for name in columns}
    for line, cells in rows:
        try:
            records.append(
                {name: _parse(cells[places[name]], kind) for name, kind in columns.items()}
            )
        except (ValueError, LookupError):
            raise InputError(
                f"{path}, line {line}: damaged. Run the command that wrote it again."
            ) from None
    return records


def _parse(cell: str, kind: type) -> object:
    if kind is str:
        return restore_text(cell)
    if cell == "n/a":
        return None
    return {"true": True, "false": False}[cell.lower()] if kind is bool else kind(cell)
