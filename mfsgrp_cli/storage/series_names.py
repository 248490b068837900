"""Naming each scan's series, so that no scan's output replaces another's."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import read_json
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.tables.tsv import read_records


def series_paths(scans: Sequence[Scan], folder: Path, atlas: str) -> list[Path]:
    """`<scan name>_atlas-<atlas>_timeseries.tsv`, led by as many folder names as it takes to be distinct."""
    earlier = _earlier_names(folder, atlas)
    chosen = {
        scan: folder / earlier[str(scan.source)] for scan in scans if str(scan.source) in earlier
    }
    taken = {path.name.casefold() for path in chosen.values()}
    namesakes: dict[str, list[Scan]] = {}
    for scan in scans:
        if scan not in chosen:
            namesakes.setdefault(scan.name.casefold(), []).append(scan)
    for group in namesakes.values():
        deepest = max(len(scan.source.parts) for scan in group)
        for depth, whole in [(depth, whole) for whole in (False, True) for depth in range(deepest)]:
            paths = [
                folder / f"{_name(scan, depth, whole)}_atlas-{atlas}_timeseries.tsv"
                for scan in group
            ]
            names = {path.name.casefold() for path in paths}
            if len(names - taken) == len(group) and all(map(_is_free, paths, group)):
                chosen |= zip(group, paths, strict=True)
                taken |= names
                break
        else:
            raise InputError(
                f"{group[0].source}: its output name is taken in {folder}. Use another -o folder."
            )
    return [chosen[scan] for scan in scans]


def _earlier_names(folder: Path, atlas: str) -> dict[str, str]:
    """A scan keeps the name that scans.tsv gave it, so that no rerun leaves two series of one scan."""
    with suppress(InputError):
        rows = read_records(folder / "scans.tsv", {"source": str, "series": str})
        ending = f"_atlas-{atlas}_timeseries.tsv"
        return {
            row["source"]: Path(row["series"]).name
            for row in rows
            if row["series"].endswith(ending)
        }
    return {}


def _name(scan: Scan, depth: int, whole: bool) -> str:
    folders = scan.source.parts[1:-1][-depth:] if depth else ()
    return "_".join(
        [
            *(re.sub(r"[^\w-]", "-", part) for part in folders),
            scan.source.name.replace(".", "-") if whole else scan.name,
        ]
    )


def source_of(series: Path) -> str | None:
    """The scan that mfsgrp made a series from; None for any other file."""
    with suppress(InputError):
        sidecar = read_json(series.with_suffix(".json"))
        return sidecar.get("Source") if "SeriesFormatVersion" in sidecar else None
    return None


def _is_free(path: Path, scan: Scan) -> bool:
    """Whether a name is unused, or holds this scan's earlier output. A BIDS scan keeps its name when it moves."""
    source = source_of(path)
    if source is None:
        return not path.exists()
    moved = not Path(source).exists() and (
        "sub-" in scan.name or Path(source).parts[-3:] == scan.source.parts[-3:]
    )
    return source == str(scan.source) or moved or Path(source).resolve() == scan.source.resolve()
