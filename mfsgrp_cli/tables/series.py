"""Region series in every format that labs keep them in, read into one shape: volumes by named regions."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mfsgrp_cli.defaults import PLAUSIBLE_TR
from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.formats import format_of, series_stem, series_suffix
from mfsgrp_cli.tables.matrix import Matrix
from mfsgrp_cli.tables.sidecar import Key, read_sidecar
from mfsgrp_cli.tables.text import MISSING_NUMBERS, plain_name

MAX_REGIONS = 20_000

_COMPANION = re.compile(
    r"(scans|coverage|participants|readme)\.\w+|.*\.(json|log|png|yaml|nii|nii\.gz)"
    r"|.*_(dseg|scans|sessions|events|relmat|motion|outliers|design|confounds)\.tsv"
    r"|.*_(desc-confounds|stat-coverage|stat-reho|stat-alff)_.*",
    re.IGNORECASE,
)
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


@dataclass
class Series:
    """One scan's region series."""

    path: Path
    regions: list[str]
    values: np.ndarray  # (volumes, regions); a censored volume is a row of NaN
    times: np.ndarray | None = None  # seconds, from a time column
    sidecar: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was assumed, for the user to see


def is_plausible_tr(value: object) -> bool:
    """Whether a value could be a repetition time in seconds."""
    return isinstance(value, int | float) and PLAUSIBLE_TR[0] <= value <= PLAUSIBLE_TR[1]


def is_companion(path: Path) -> bool:
    """Whether a file is one that lies beside series without being one, such as a sidecar."""
    name = path.name
    suffix = series_suffix(path)
    if suffix:  # only its first part counts, so that .ptseries.nii is not taken for an image
        name = f"{series_stem(path)}.{suffix.split('.')[1]}"
    return _COMPANION.fullmatch(name) is not None


def may_be_series(path: Path) -> bool:
    """Whether a file found in a folder could be one, by its name."""
    return bool(series_suffix(path)) and not is_companion(path)


def choose_series(files: list[Path]) -> list[Path]:
    """The series among a folder's files. If half are plainly series, the rest are passed over."""
    possible = list(filter(may_be_series, files))
    plain = list(filter(_is_plainly_series, possible))
    if len(plain) >= len(possible) / 2:
        return plain
    return possible


def _is_plainly_series(path: Path) -> bool:
    if series_stem(path).endswith("_timeseries"):
        return True
    return series_suffix(path) in format_of(path).plain_suffixes


def read_series(
    path: Path, atlas: Mapping[int, str], layout: str = "auto", variable: str | None = None
) -> Series:
    """Read one file. `atlas` maps codes to names; it names columns that hold codes, or nothing."""
    matrix = format_of(path).read(path, variable=variable)
    sidecar = read_sidecar(path)
    if matrix.tr is not None and sidecar.get(Key.TR) is None:
        sidecar[Key.TR.value] = matrix.tr
    series = Series(path, [], matrix.values, sidecar=sidecar)
    if len(matrix.values) == 0:
        return series
    if np.isinf(matrix.values).any():
        raise InputError(f"{path}: holds infinite values. Correct them, or mark them as missing.")
    square = matrix.values[:, -len(matrix.values) :]
    if (
        square.shape[0] == square.shape[1] > 2
        and len(np.unique(square)) > 2
        and np.allclose(square, square.T, equal_nan=True)
    ):
        raise InputError(
            f"{path}: a symmetric matrix, such as a connectome, and not a series. Name only the series, with a pattern."
        )
    names = _orient(series, matrix, len(atlas), layout)
    if not 0 < series.values.shape[1] <= MAX_REGIONS:
        raise InputError(
            f"{path}: {series.values.shape[1]:,} columns of numbers; a series needs 1 to {MAX_REGIONS:,} regions. "
            "Check that it is a series file."
        )
    series.regions = _region_names(series, names, atlas)
    if repeated := [
        name for name, count in Counter(map(str.casefold, series.regions)).items() if count > 1
    ]:
        raise InputError(
            f"{path}: more than one column is named {listing(repeated)}. Give each its own name."
        )
    series.values = np.where(np.isin(series.values, MISSING_NUMBERS), np.nan, series.values)
    return series


def _orient(series: Series, matrix: Matrix, expected: int, layout: str) -> list[str] | None:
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


def _regions_in_rows(series: Series, expected: int) -> bool:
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


def _region_names(series: Series, names: list[str] | None, atlas: Mapping[int, str]) -> list[str]:
    count = series.values.shape[1]
    if names is None and count == len(atlas):
        series.notes.append(
            f"the {count} unnamed regions were taken to be the atlas's, in its order"
        )
        return list(atlas.values())
    if names is None:
        return [f"region_{i + 1}" for i in range(count)]
    if not all(names):
        raise InputError(f"{series.path}: a region has no name in the header. Name every column.")
    if series.sidecar.get("SeriesFormatVersion"):
        return names
    codes = [
        re.fullmatch(r"(?:(?:nz)?mean_|x)?([0-9]+)(?:\.0)?", name, re.IGNORECASE) for name in names
    ]
    if all(code and int(code[1]) in atlas for code in codes):
        return [atlas[int(code[1])] for code in codes if code]
    known = {plain_name(name): name for name in atlas.values()}
    return (
        [known[plain_name(name)] for name in names]
        if all(plain_name(name) in known for name in names)
        else names
    )
