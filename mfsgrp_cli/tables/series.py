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
from mfsgrp_cli.tables.orientation import orient
from mfsgrp_cli.tables.region_names import name_regions
from mfsgrp_cli.tables.sidecar import Key, read_sidecar
from mfsgrp_cli.tables.text import MISSING_NUMBERS

MAX_REGIONS = 20_000

_COMPANION = re.compile(
    r"(scans|coverage|participants|readme)\.\w+|.*\.(json|log|png|yaml|nii|nii\.gz)"
    r"|.*_(dseg|scans|sessions|events|relmat|motion|outliers|design|confounds)\.tsv"
    r"|.*_(desc-confounds|stat-coverage|stat-reho|stat-alff)_.*",
    re.IGNORECASE,
)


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
    names = orient(series, matrix, len(atlas), layout)
    if not 0 < series.values.shape[1] <= MAX_REGIONS:
        raise InputError(
            f"{path}: {series.values.shape[1]:,} columns of numbers; a series needs 1 to {MAX_REGIONS:,} regions. "
            "Check that it is a series file."
        )
    series.regions = name_regions(series, names, atlas)
    if repeated := [
        name for name, count in Counter(map(str.casefold, series.regions)).items() if count > 1
    ]:
        raise InputError(
            f"{path}: more than one column is named {listing(repeated)}. Give each its own name."
        )
    series.values = np.where(np.isin(series.values, MISSING_NUMBERS), np.nan, series.values)
    return series
