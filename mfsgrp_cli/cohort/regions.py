"""The regions of a fit: which are kept, and the groups they form."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.cohort.runs import Run
from mfsgrp_cli.errors import InputError, counted, listing, suggestion
from mfsgrp_cli.imaging.regions import without_side
from mfsgrp_cli.settings import FitSettings
from mfsgrp_cli.tables.sheet import read_sheet

log = logging.getLogger(__name__)


def all_regions(runs: Sequence[Run], atlas_names: Sequence[str]) -> list[str]:
    """Every region that some run has, in atlas order where they are the atlas's."""
    layouts = Counter(run.regions for run in runs)
    usual = layouts.most_common(1)[0][0]
    names: dict[str, str] = {}
    for regions in (usual, *layouts):
        folded = {name.casefold() for name in regions}
        unnamed = regions[0] == "region_1" and len(regions) != len(
            usual
        )  # positions cannot be joined by name
        if unnamed or 2 * len(folded & {name.casefold() for name in usual}) <= max(
            len(usual), len(regions)
        ):
            odd, typical = (
                next(run for run in runs if run.regions == layout) for layout in (regions, usual)
            )
            raise InputError(
                f"{odd.path}: its {len(regions)} regions ({listing(regions, 3)}) are not the {len(usual)} of "
                f"{typical.path.name} ({listing(usual, 3)}). Name only the series of one atlas."
            )
        for name in regions:
            names.setdefault(name.casefold(), name)
    found = set(names.values())
    return (
        [name for name in atlas_names if name in found]
        if found <= set(atlas_names)
        else list(names.values())
    )


def _absent(runs: Sequence[Run], regions: Sequence[str]) -> np.ndarray:
    """(runs, regions): whether each is n/a, constant or not in the file."""
    rows: dict[object, np.ndarray] = {}
    for run in runs:
        if (run.regions, run.missing) not in rows:
            usable = {name.casefold() for name in run.regions if name not in run.missing}
            rows[run.regions, run.missing] = np.array(
                [name.casefold() not in usable for name in regions]
            )
    return np.array([rows[run.regions, run.missing] for run in runs])


def keep_regions(runs: Sequence[Run], regions: Sequence[str], most_missing: float) -> list[str]:
    """Drop the regions that are often missing, and mark the runs that lack most of the rest."""
    absent = _absent(runs, regions)
    common = absent.mean(axis=0) <= 0.5
    poor = absent[:, common].sum(axis=1) > common.sum() / 2
    for run in [run for run, is_poor in zip(runs, poor, strict=True) if is_poor]:
        run.left_out = "most of its regions are n/a or constant"
    counts, total = absent[~poor].sum(axis=0), int(np.sum(~poor))
    keep = counts <= most_missing * total
    if not keep.any() or not total:
        raise InputError(
            "Every region is n/a or constant in too many scans. See coverage.tsv, or raise --max-missing."
        )

    def described(chosen: np.ndarray) -> str:
        return listing(
            (
                f"{regions[i]} ({counted(counts[i], 'scan')})"
                for i in np.flatnonzero(chosen).tolist()
            ),
            12,
        )

    log.info(f"Regions: {keep.sum()} used, {np.sum(~keep)} dropped.")
    if not keep.all():
        log.warning(
            f"Regions dropped, being n/a or constant in over {most_missing:.0%} of scans: {described(~keep)}."
        )
    if counts[keep].any():
        log.warning(
            f"Regions imputed from training rows where n/a or constant: {described(keep & (counts > 0))}."
        )
    return [name for name, ok in zip(regions, keep, strict=True) if ok]


def group_regions(regions: list[str], known: Sequence[str], settings: FitSettings) -> list[str]:
    """The name of each region's group. A region that is in none is its own."""
    if settings.pair_hemispheres:
        groups = [without_side(name) for name in regions]
        if len(set(groups)) == len(groups):
            raise InputError(
                "--pair-hemispheres found no names that differ only in L and R. Use --region-groups."
            )
    elif settings.region_groups:
        listed = _read_groups(settings, known)
        groups = [
            listed.get(name, name if name not in listed.values() else f"{name} (alone)")
            for name in regions
        ]
    else:
        return regions
    log.info(
        f"The {len(regions)} regions form {len(set(groups))} groups, which enter or leave whole."
    )
    return groups


def _read_groups(settings: FitSettings, known: Sequence[str]) -> dict[str, str]:
    assert settings.region_groups is not None
    sheet = read_sheet(settings.region_groups, ["region", "group"])
    spelling = {name.casefold(): name for name in known}
    region, group = sheet.find("region"), sheet.find("group")
    listed: dict[str, str] = {}
    for line, cells in sheet.rows:
        if cells[region].casefold() not in spelling:
            raise InputError(
                f"{sheet.path}, line {line}: no region {cells[region]!r}. {suggestion(cells[region], known)}"
            )
        if (
            not sheet.is_missing(cells[group])
            and listed.setdefault(spelling[cells[region].casefold()], cells[group]) != cells[group]
        ):
            raise InputError(
                f"{sheet.path}, line {line}: {cells[region]} is in two groups. Keep it in one."
            )
    return listed
