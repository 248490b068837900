"""Finding the scans among files, globs and folders."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.files import find_files, natural_key
from mfsgrp_cli.imaging import bids
from mfsgrp_cli.imaging.formats import format_labels, format_of, is_image, scan_stem
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.tables.ids import name_shape


def find_scans(
    inputs: Sequence[str],
    wanted: Mapping[str, Sequence[str]],
    volumes: bool,
    ignore: Sequence[Path | None] = (),
) -> tuple[list[Scan], list[Path]]:
    """The scans among files, globs and folders, and the images that were passed over for their names."""
    offered: set[Path] = set()  # the runs of fMRIPrep folders, of which one version each is taken

    passed_over: list[Path] = []

    def choose(files: list[Path]) -> list[Path]:
        images = [path for path in files if is_image(path) and path not in ignore]
        runs = [path for path in images if bids.is_preprocessed(path)]
        offered.update(runs)
        images = [
            path
            for path in images
            if not re.search(r"(mask|_dseg|_T1w|_boldref)$", scan_stem(path))
        ]
        bold = {path for path in images if scan_stem(path).endswith("_bold")}
        # Beside BIDS runs, a BIDS name that ends otherwise is anatomy or a field map.
        others = {
            path for path in images if bold and not runs and path.name.startswith("sub-")
        } - bold
        passed_over.extend(sorted(others))
        return runs or [path for path in images if path not in others]

    found = find_files(inputs, choose, f"{format_labels()} scans")
    partners = set()
    for path in found:
        partners.update(format_of(path).partners(path))
    found = [path for path in found if path not in partners]
    found = bids.filter_scans([path for path in found if path.suffix != ".json"] or found, wanted)
    found = [path for path in found if path not in offered] + bids.one_series_a_run(
        [p for p in found if p in offered]
    )
    found.sort(key=natural_key)
    if volumes:
        scans, lone = _group_volumes(found)
        return scans, passed_over + lone
    neighbours = Counter(path.parent for path in found)
    return [Scan(path, (path,), neighbours[path.parent] == 1) for path in found], passed_over


def _group_volumes(paths: list[Path]) -> tuple[list[Scan], list[Path]]:
    folders: dict[Path, dict[str, list[Path]]] = {}
    for path in paths:
        folders.setdefault(path.parent, {}).setdefault(name_shape(path), []).append(path)
    scans, lone = [], []
    for folder, kinds in folders.items():
        series = [files for files in kinds.values() if len(files) > 1] or [
            next(iter(kinds.values()))
        ]
        steps = np.diff(
            [[float(n) for n in re.findall(r"[0-9]+", path.name)] for path in series[0]], axis=0
        )
        if len(series) > 1 or not np.all((steps > 0).all(axis=0) | (steps == 0).all(axis=0)):
            raise InputError(
                f"{folder}: holds more than one series of volumes ({listing(files[0].name for files in series)}). "
                "Name one with a quoted pattern, such as 'sub*/swr*.nii'."
            )
        scans.append(Scan(folder, tuple(series[0])))
        lone += [files[0] for files in kinds.values() if files is not series[0]]
    return scans, lone
