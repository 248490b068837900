"""The JSON sidecar of a series."""

from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import read_json

SERIES_FORMAT = 1


def read_sidecar(path: Path) -> dict[str, Any]:
    """The JSON beside a series file, or nothing."""
    beside = path.with_suffix(".json")
    sidecar = read_json(beside) if beside.exists() else {}
    if sidecar.get("SeriesFormatVersion", SERIES_FORMAT) not in range(1, SERIES_FORMAT + 1):
        raise InputError(f"{beside}: written by a newer mfsgrp. Upgrade mfsgrp to read it.")
    return sidecar
