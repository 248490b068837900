"""Regions as tables and images: selections, overlaps between targets, and counts by hemisphere."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mfsgrp_cli.imaging.atlas import Atlas
from mfsgrp_cli.imaging.nifti import nifti_bytes
from mfsgrp_cli.imaging.regions import description, named_side
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel
from mfsgrp_cli.tables.tsv import Record

SELECTED_COLUMNS = (
    "region description code hemisphere x y z norm contribution frequency stable verdict warning"
).split()
OVERLAP_COLUMNS = ("method targets n_targets n_shared regions all_better warning").split()
SIDES = ("left", "right", "midline", "bilateral")


@dataclass
class Places:
    """Where a fit's regions lie. Without an atlas, only what their names say."""

    atlas: Atlas | None
    positions: dict[str, int]  # of each region in the atlas

    def describe(self, region: str) -> Record:
        if self.atlas is None:
            return {"description": None, "hemisphere": named_side(region)}
        i = self.positions[region]
        name = self.atlas.names[i]
        row: Record = {
            "description": description(name)
            or (name if name != region and not name.startswith("region_") else None)
        }
        row |= {"code": list(self.atlas.regions)[i], "hemisphere": self.atlas.hemispheres[i]}
        return row | dict(zip("xyz", self.atlas.centres[i].round(1).tolist(), strict=True))

    def values(self, by_region: dict[str, float]) -> np.ndarray:
        """A value for each of the atlas's regions; zero for those not given."""
        assert self.atlas is not None
        values = np.zeros(len(self.atlas.regions))
        values[[self.positions[region] for region in by_region]] = list(by_region.values())
        return values


def selected_rows(model: FittedModel, places: Places) -> list[Record]:
    return [
        row | places.describe(row["region"]) | {"verdict": model.metrics["verdict"]}
        for row in model.selected
    ]


def image_files(model: FittedModel, places: Places) -> dict[str, bytes]:
    """The mask and the maps, on the atlas grid."""
    if places.atlas is None:
        return {}
    maps = {"mask.nii": ("selected", np.uint8), "norms.nii": ("norm", np.float32)}
    if model.metrics["n_stable"] is not None:
        maps |= {
            "stable_mask.nii": ("stable", np.uint8),
            "frequency.nii": ("frequency", np.float32),
        }
    files = {}
    for name, (column, dtype) in maps.items():
        values = places.values({row["region"]: row[column] or 0 for row in model.regions})
        files[name] = nifti_bytes(places.atlas.paint(values.astype(dtype)), places.atlas.affine)
    return files


def by_method(fit: FitFolder) -> dict[str, list[FittedModel]]:
    """The models of each method that selects, in the order of their targets."""
    found: dict[str, list[FittedModel]] = {}
    for model in fit.models:
        if model.selects:
            found.setdefault(model.method, []).append(model)
    return found


def in_threes(models: list[FittedModel]) -> list[list[FittedModel]]:
    return [models[i : i + 3] for i in range(0, len(models), 3)]


def overlap_rows(fit: FitFolder) -> list[Record]:
    """The regions that targets share: every set of up to six targets; with more, pairs, threes in order, and all."""
    rows = []
    for method, models in by_method(fit).items():
        sizes = range(2, len(models) + 1) if len(models) <= 6 else (2, len(models))
        sets = [list(chosen) for size in sizes for chosen in combinations(models, size)]
        sets += [three for three in in_threes(models) if len(models) > 6 and len(three) == 3]
        for chosen in sets:
            shared = set.intersection(
                *({row["region"] for row in model.selected} for model in chosen)
            )
            names = [row["region"] for row in chosen[0].regions if row["region"] in shared]
            rows.append(
                {
                    "method": method,
                    "targets": " & ".join(model.target for model in chosen),
                    "n_targets": len(chosen),
                    "n_shared": len(names),
                    "regions": ", ".join(names) or None,
                    "all_better": all(model.is_finding for model in chosen),
                    "warning": chosen[0].metrics["warning"],
                }
            )
    return rows


def hemisphere_rows(fit: FitFolder, places: Places) -> list[Record]:
    rows = []
    for model in fit.models:
        sides = [places.describe(row["region"])["hemisphere"] for row in model.selected]
        counts = {side: sides.count(side) for side in SIDES} | {"unknown": sides.count(None)}
        rows.append(
            {"target": model.target, "method": model.method}
            | counts
            | {k: model.metrics[k] for k in ("verdict", "warning")}
        )
    return rows
