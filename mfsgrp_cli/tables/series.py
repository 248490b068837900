"""Region series in any format, found by their names and read into one shape: volumes by regions."""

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
from mfsgrp_cli.tables.orientation import orient
from mfsgrp_cli.tables.region_names import names_by_label, names_by_position
from mfsgrp_cli.tables.sidecar import Key, read_sidecar
from mfsgrp_cli.tables.text import MISSING_NUMBERS

MAX_REGIONS = 20_000  # far above any parcellation: more columns are voxels or vertices

_COMPANION = re.compile(
    r"(scans|coverage|participants|readme)\.\w+"
    r"|.*\.(json|log|png|yaml|nii|nii\.gz)"
    r"|.*_(dseg|scans|sessions|events|relmat|motion|outliers|design|confounds)\.tsv"
    r"|.*_(desc-confounds|stat-coverage|stat-reho|stat-alff)_.*",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class Series:
    """One scan's region series."""

    path: Path
    regions: list[str]
    values: np.ndarray  # (volumes, regions); a censored volume is a row of NaN
    times: np.ndarray | None = None  # (volumes,) in seconds, from a time column
    sidecar: dict[str, Any] = field(default_factory=dict)  # if it has no TR, with the file's own
    notes: list[str] = field(default_factory=list)  # what was assumed, for the user to see


def is_plausible_tr(value: object) -> bool:
    """Whether a value could be a repetition time in seconds."""
    shortest, longest = PLAUSIBLE_TR
    return isinstance(value, int | float) and shortest <= value <= longest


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
    """Read one file.

    atlas: names by code. They replace labels that are codes, and name regions that have no labels.
    layout: "time-by-regions", "regions-by-time", or "auto" to tell from the file.
    variable: the matrix to take from a file that holds several.
    """
    matrix = format_of(path).read(path, variable=variable)
    sidecar = read_sidecar(path)
    if matrix.tr is not None and sidecar.get(Key.TR) is None:
        sidecar[Key.TR.value] = matrix.tr
    if len(matrix.values) == 0:
        return Series(path=path, regions=[], values=matrix.values, sidecar=sidecar)
    _check_values(path, matrix.values)

    table = orient(path, matrix, expected=len(atlas), layout=layout)
    count = table.values.shape[1]
    _check_count(path, count)
    notes = list(table.notes)
    if table.labels is None:
        regions = names_by_position(count, atlas, notes)
    elif not all(table.labels):
        raise InputError(f"{path}: a region has no name in the header. Name every column.")
    elif sidecar.get(Key.FORMAT_VERSION):  # mfsgrp wrote the names, perhaps of another atlas
        regions = table.labels
    else:
        regions = names_by_label(table.labels, atlas)
    _refuse_namesakes(path, regions)

    values = np.where(np.isin(table.values, MISSING_NUMBERS), np.nan, table.values)
    return Series(
        path=path, regions=regions, values=values, times=table.times, sidecar=sidecar, notes=notes
    )


def _check_values(path: Path, values: np.ndarray) -> None:
    if np.isinf(values).any():
        raise InputError(f"{path}: holds infinite values. Correct them, or mark them as missing.")
    if _is_symmetric(values):
        raise InputError(
            f"{path}: a symmetric matrix, such as a connectome, and not a series. "
            "Name only the series, with a pattern."
        )


def _is_symmetric(values: np.ndarray) -> bool:
    """Whether a table, (rows, columns), ends in a symmetric square. Row names may come first."""
    rows, columns = values.shape
    if columns < rows or rows <= 2:
        return False
    square = values[:, -rows:]
    if not np.allclose(square[0], square[:, 0], equal_nan=True):  # as is usual, and soon seen
        return False
    is_varied = len(np.unique(square)) > 2  # constant or missing values are symmetric by accident
    return is_varied and np.allclose(square, square.T, equal_nan=True)


def _check_count(path: Path, count: int) -> None:
    if not 0 < count <= MAX_REGIONS:
        raise InputError(
            f"{path}: {count:,} columns of numbers; a series needs 1 to {MAX_REGIONS:,} regions. "
            "Check that it is a series file."
        )


def _refuse_namesakes(path: Path, regions: list[str]) -> None:
    counts = Counter(map(str.casefold, regions))
    repeated = [name for name, count in counts.items() if count > 1]
    if repeated:
        raise InputError(
            f"{path}: more than one column is named {listing(repeated)}. Give each its own name."
        )
