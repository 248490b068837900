"""Region means in one forward pass over a scan, in memory that does not grow with its length.

Volumes are flat here, in the order of the file, and a voxel is its place in one. Labels count the
atlas's regions from 1, with 0 outside.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mfsgrp_cli.imaging.atlas import Atlas
from mfsgrp_cli.imaging.nifti import Image, resample_nearest
from mfsgrp_cli.imaging.planes import choose_planes

_HALF_STEP = 0.5001  # of stored integers, with room for rounding
_LEAST_VARIATION = 1e-7  # an SD under this share of the mean is rounding: the voxel is constant
_COVERAGE_DIGITS = 6  # so that rounding in the affines leaves a whole region at 1

# A voxel is dark if it has under a quarter of the brightness of the upper quartile, which is
# still brain when much of the atlas is not.
_DARK_RATIO = 0.25
_TYPICAL_PERCENTILE = 75
_LEAST_TSNR_WITH_MEAN = 5  # a scan with less has had its mean removed


@dataclass(frozen=True, kw_only=True)
class Averages:
    """What one pass yields. Censored volumes take no part in any of it."""

    means: np.ndarray  # (volumes, regions); NaN where censored or without usable voxels
    coverage: np.ndarray  # (regions,) the volume of usable voxels over the region's, at most 1
    tsnr: float  # the median over usable voxels of mean / SD
    dark_share: float  # of the usable voxels, those far dimmer than the typical one
    slices: dict[str, np.ndarray]  # from `Planes.slices`; empty if there is nothing to draw


@dataclass(frozen=True, kw_only=True)
class _Sums:
    """Sums over the kept volumes."""

    voxels: np.ndarray  # (used,) those that were added up
    by_region: np.ndarray  # (volumes, regions) over each region's voxels, in each volume
    total: np.ndarray  # (used,) of each voxel's values
    squares: np.ndarray  # (used,) of their squares; 0 for a voxel that is always zero
    picture: np.ndarray  # (pixels,) of the voxels that are drawn


def average_regions(
    images: Sequence[Image], atlas: Atlas, kept: np.ndarray, mask: Image | None
) -> Averages:
    """Average each region's usable voxels: in the mask, finite throughout and not always zero.

    images: one 4D image, or 3D images on one grid.
    kept: (volumes,) whether each is free of censoring. At least one must be.
    """
    grid = images[0]
    regions = len(atlas.regions)
    unmasked = resample_nearest(atlas.index, atlas.affine, grid).ravel(order="F")
    labels = unmasked
    if mask is not None:
        labels = unmasked * _inside(mask, grid)
    voxels = np.flatnonzero(labels)
    voxels = voxels[np.argsort(labels[voxels], kind="stable")]
    planes = choose_planes(grid)
    shown = planes.voxels

    while True:  # a second pass only if some voxel is first NaN after the first volume
        sums = _add_up(images, kept, voxels=voxels, labels=labels, regions=regions, shown=shown)
        finite = np.isfinite(sums.squares)
        if finite.all():
            break
        voxels = sums.voxels[finite]

    usable = sums.squares > 0
    counts = np.bincount(labels[sums.voxels[usable]], minlength=regions + 1)[1:]
    mean = sums.total[usable] / kept.sum()
    tsnr = _median_tsnr(mean, mean_square=sums.squares[usable] / kept.sum())
    return Averages(
        means=sums.by_region / np.where(counts > 0, counts, np.nan),
        coverage=_coverage(counts, grid, atlas),
        tsnr=tsnr,
        dark_share=_dark_share(mean, tsnr),
        slices=planes.slices(sums.picture / kept.sum(), unmasked),
    )


def _inside(mask: Image, grid: Image) -> np.ndarray:
    """1 for each voxel of the grid that lies in the mask and 0 for the rest, (voxels,)."""
    inside = (mask.read_3d() > 0).astype(np.uint8)
    return resample_nearest(inside, mask.affine, grid).ravel(order="F")


def _add_up(
    images: Sequence[Image],
    kept: np.ndarray,
    *,
    voxels: np.ndarray,
    labels: np.ndarray,
    regions: int,
    shown: np.ndarray,
) -> _Sums:
    """One pass over the scan. Voxels that are not finite in the first kept volume are left out.

    voxels: (candidates,) sorted by region, so that each region's values lie together.
    labels: (voxels,) the region of every voxel in a volume.
    shown: (pixels,) the voxels that are drawn.
    """
    volumes = _kept_volumes(images, kept)
    first = next(volumes)
    _, image, raw = first
    voxels = voxels[np.isfinite(raw[voxels])]
    present, starts = np.unique(labels[voxels] - 1, return_index=True)
    # Integers with an intercept can hold zero only to within half a step.
    zero_is_rounded = image.dtype.kind != "f" and image.intercept != 0
    near_zero = np.full(len(voxels), zero_is_rounded)

    by_region = np.full((len(kept), regions), np.nan)
    total = np.zeros(len(voxels))
    squares = np.zeros(len(voxels))
    picture = np.zeros(len(shown))
    with np.errstate(invalid="ignore", over="ignore"):
        for index, image, raw in chain([first], volumes):
            values = _scaled(image, raw.take(voxels))
            if zero_is_rounded:
                near_zero &= np.abs(values) <= _HALF_STEP * abs(image.slope)
            by_region[index, present] = np.add.reduceat(values, starts)
            total += values
            values *= values
            squares += values
            picture += _scaled(image, raw.take(shown))

    # Voxels that stayed near zero are empty, so what they added to their regions is taken back.
    added = np.bincount(labels[voxels[near_zero]], weights=total[near_zero], minlength=regions + 1)
    by_region -= added[1:] / kept.sum()
    squares[near_zero] = 0
    return _Sums(voxels=voxels, by_region=by_region, total=total, squares=squares, picture=picture)


def _kept_volumes(
    images: Sequence[Image], kept: np.ndarray
) -> Iterator[tuple[int, Image, np.ndarray]]:
    """Each kept volume's place in the scan, its file, and its unscaled values."""
    index = 0
    for image in images:
        for raw in image.raw_volumes():
            if kept[index]:
                yield index, image, raw
            index += 1


def _scaled(image: Image, raw: np.ndarray) -> np.ndarray:
    """A new array of float64."""
    values = raw.astype(np.float64)
    if image.slope != 1 or image.intercept != 0:
        values *= image.slope
        values += image.intercept
    return values


def _coverage(counts: np.ndarray, grid: Image, atlas: Atlas) -> np.ndarray:
    """The share of each region's volume, (regions,), that so many voxels of the grid fill."""
    voxel_ratio = abs(np.linalg.det(grid.affine) / np.linalg.det(atlas.affine))
    share = counts * voxel_ratio / atlas.voxel_counts
    return np.minimum(np.round(share, _COVERAGE_DIGITS), 1)


def _median_tsnr(mean: np.ndarray, mean_square: np.ndarray) -> float:
    """The median of mean / SD over the voxels that vary. Both arguments are (usable,)."""
    sd = np.sqrt(np.maximum(mean_square - mean**2, 0))
    varying = sd > _LEAST_VARIATION * np.abs(mean)
    if not varying.any():
        return np.nan
    return float(np.median(mean[varying] / sd[varying]))


def _dark_share(mean: np.ndarray, tsnr: float) -> float:
    """The share of dark voxels, from their means, (usable,).

    Brightness says where the head is only if the scan has kept its mean. Otherwise this is 0.
    """
    if np.isnan(tsnr) or tsnr <= _LEAST_TSNR_WITH_MEAN:
        return 0.0
    typical = np.percentile(mean, _TYPICAL_PERCENTILE)
    return float(np.mean(mean < _DARK_RATIO * typical))
