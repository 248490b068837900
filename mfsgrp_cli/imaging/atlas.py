"""Label atlases: the bundled AAL, or a user's."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.imaging.nifti import nifti_bytes, open_image
from mfsgrp_cli.imaging.regions import DATA, aal_names, named_side
from mfsgrp_cli.tables.labels import read_labels
from mfsgrp_cli.tables.series import MAX_REGIONS
from mfsgrp_cli.tables.tsv import tsv_bytes

MIDLINE_MM = 10


@dataclass
class Atlas:
    """Named regions on a voxel grid."""

    name: str
    regions: dict[int, str]  # names by code, in atlas order
    index: np.ndarray  # each voxel's region, counting from 1 in that order; 0 outside
    affine: np.ndarray
    bundled: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.regions.values())

    @cached_property
    def voxel_counts(self) -> np.ndarray:
        return np.bincount(self.index.ravel(), minlength=len(self.regions) + 1)[1:]

    @cached_property
    def centres(self) -> np.ndarray:
        """Each region's centre of mass in millimetres, (regions, 3)."""
        voxels = np.nonzero(self.index)
        means = np.column_stack([np.bincount(self.index[voxels] - 1, axis) for axis in voxels])
        return means / self.voxel_counts[:, None] @ self.affine[:3, :3].T + self.affine[:3, 3]

    @cached_property
    def hemispheres(self) -> list[str]:
        """By name where it says. Otherwise by place: a region with a fifth of its voxels on each side is
        `midline` if they lie near it, and `bilateral` if not."""
        voxels = np.nonzero(self.index)
        x, region = self.affine[0, :3] @ voxels + self.affine[0, 3], self.index[voxels] - 1
        lean, distance = (
            np.bincount(region, part) / self.voxel_counts for part in (np.sign(x), np.abs(x))
        )
        both = np.where(distance < MIDLINE_MM, "midline", "bilateral")
        by_place = np.where(
            (np.abs(lean) <= 0.6) | (distance < MIDLINE_MM / 2),
            both,
            np.where(lean < 0, "left", "right"),
        )
        return [
            named_side(name) or side
            for name, side in zip(self.names, by_place.tolist(), strict=True)
        ]

    @cached_property
    def fingerprint(self) -> str:
        """Equal for atlases with the same names, sizes and places, however their files are stored."""
        places = np.round(self.centres + 1e-7, 2).tolist()
        facts = sorted(zip(self.names, self.voxel_counts.tolist(), places, strict=True))
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def paint(self, values: np.ndarray) -> np.ndarray:
        """An image in which each region holds its value, and the rest zero."""
        return np.concatenate([np.zeros(1, values.dtype), values])[self.index]

    def as_files(self, stem: str) -> dict[str, bytes]:
        """The atlas as a BIDS image and table, by file name."""
        image = nifti_bytes(
            self.paint(np.array(list(self.regions), np.int32)), self.affine, compress=True
        )
        return {
            f"{stem}.nii.gz": image,
            f"{stem}.tsv": tsv_bytes(["index", "name"], self.regions.items()),
        }

    def locate(self, regions: list[str]) -> tuple[list[int], str | None]:
        """The position here of each region of a series, and what was assumed to find it."""
        by_name = {name.casefold(): i for i, name in enumerate(self.names)}
        if all(name.casefold() in by_name for name in regions):
            return [by_name[name.casefold()] for name in regions], None
        by_code = {code: i for i, code in enumerate(self.regions)}
        parts = [re.fullmatch(r"(\D*)([0-9]+)", name) for name in regions]
        numbers = [int(part[2]) for part in parts if part]
        if len(set(numbers)) == len(regions) and len({part[1] for part in parts if part}) == 1:
            if set(numbers) <= set(by_code):
                return [
                    by_code[n] for n in numbers
                ], "regions were matched to the atlas's codes by their numbers"
            if (
                sorted(numbers) == list(range(min(numbers), min(numbers) + len(by_code)))
                and min(numbers) <= 1
            ):
                return [
                    n - min(numbers) for n in numbers
                ], "numbered regions were taken to be in the atlas's order"
        strangers = [name for name in regions if name.casefold() not in by_name]
        raise InputError(
            f"The atlas {self.name} has no regions named {listing(strangers)}; it has {listing(self.names, 3)}. "
            "Give the --atlas and --labels that the series were made with."
        )


def load_atlas(image: Path | None = None, labels: Path | None = None) -> Atlas:
    """The bundled AAL, or a user's image with its label table if there is one. Each is read once a process."""
    stamps = tuple(
        path.stat().st_mtime_ns if path and path.exists() else None for path in (image, labels)
    )
    return _load(image, labels, stamps)


@lru_cache(maxsize=4)
def _load(path: Path | None, labels: Path | None, stamps: object) -> Atlas:
    image = open_image(path or DATA / "aal.nii.gz")
    values = np.nan_to_num(image.read_3d(), nan=0)
    whole = np.rint(values)
    if np.abs(values - whole).max() > 0.01 or whole.min() < 0 or not 0 < whole.max() < 2**31:
        raise InputError(
            f"{image.path}: not a label atlas: its values must be 0 outside and a positive whole number for each "
            "region. If it was resampled, do that again with nearest-neighbour interpolation."
        )
    codes = [int(code) for code in np.unique(whole[whole > 0])]
    if len(codes) > MAX_REGIONS:
        raise InputError(
            f"{image.path}: {len(codes):,} labels is over the limit of {MAX_REGIONS:,}. Is it an atlas?"
        )
    if path is None:
        name, named = "AAL", aal_names()
    else:
        stated = re.search(r"atlas-([A-Za-z0-9]+)", path.name)
        words = re.findall(r"[A-Za-z0-9]+", path.name.split(".")[0])
        name = (
            stated[1]
            if stated
            else "".join([*words[:1], *(w[0].upper() + w[1:] for w in words[1:])])[:60] or "custom"
        )
        named = read_labels(labels, codes) if labels else {code: f"region_{code}" for code in codes}
    present = set(codes)
    uses = Counter(text.casefold() for code, text in named.items() if code in present)
    regions = {
        c: text if uses[text.casefold()] == 1 else f"{text}_{c}"
        for c, text in named.items()
        if c in present
    }
    position = {code: i for i, code in enumerate(regions, 1)}
    index = np.array([0, *(position[code] for code in codes)], np.int16)[
        np.searchsorted([0, *codes], whole)
    ]
    atlas = Atlas(
        name,
        regions,
        index,
        image.affine,
        path is None,
        [f"{path}: {note}." for note in image.warnings if "scanner" not in note],
    )
    if absent := [text for code, text in named.items() if code not in present]:
        atlas.warnings.append(
            f"{labels}: these have no voxels in the atlas and are left out: {listing(absent)}."
        )
    crossed = [
        text
        for text, x in zip(atlas.names, atlas.centres[:, 0], strict=True)
        if named_side(text) == ("left" if x > 0 else "right") and abs(x) > 1
    ]
    if crossed:
        atlas.warnings.append(
            f"{path}: regions named left lie on the right, or the reverse: {listing(crossed)}. "
            "The image may be flipped, or the label table may not be its own."
        )
    return atlas
