"""Naming the regions of a series, as the atlas does wherever that is safe."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.tables.text import plain_name

if TYPE_CHECKING:
    from mfsgrp_cli.tables.series import Series


def name_regions(series: "Series", names: list[str] | None, atlas: Mapping[int, str]) -> list[str]:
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
