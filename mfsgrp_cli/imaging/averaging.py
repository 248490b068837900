"""Region means in one forward pass over a scan, with memory that does not grow with its length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import nibabel as nib
import numpy as np

from mfsgrp_cli.imaging.atlas import Atlas
from mfsgrp_cli.imaging.nifti import Image, resample_nearest
from mfsgrp_cli.imaging.planes import choose_planes


@dataclass
class Averages:
    """What one pass yields. Censored volumes take no part in any of it."""

    means: np.ndarray  # (volumes, regions); NaN where censored or without usable voxels
    coverage: np.ndarray  # (regions,) the volume of usable voxels over the region's, at most 1
    tsnr: float  # the median over usable voxels of mean / SD
    dark_share: float  # of the usable voxels, those far dimmer than the typical one
    slices: dict[
        str, np.ndarray
    ]  # `mean0`, `labels0`, ...: three planes, oriented RAS; and `zooms`


def average_regions(
    images: Sequence[Image], atlas: Atlas, kept: np.ndarray, mask: Image | None
) -> Averages:
    """Average the usable voxels of each region: those in the mask, finite throughout and not always zero."""
    grid = images[0]
    labels = resample_nearest(atlas.index, atlas.affine, grid)
    flat = labels.ravel(order="F")
    if mask is not None:
        inside = resample_nearest((mask.read_3d() > 0).astype(np.uint8), mask.affine, grid)
        flat = flat * inside.ravel(order="F")
    voxels = np.flatnonzero(flat)
    voxels = voxels[np.argsort(flat[voxels], kind="stable")]
    planes = choose_planes(grid, labels)
    shown = np.concatenate([plane.ravel() for plane in planes])
    while True:  # a second pass only if some voxel is first NaN after the first volume
        voxels, sums, total, squares, picture = _accumulate(
            images, kept, voxels, flat, len(atlas.regions), shown
        )
        if np.isfinite(squares).all():
            break
        voxels = voxels[np.isfinite(squares)]
    usable = squares > 0
    counts = np.bincount(flat[voxels[usable]], minlength=len(atlas.regions) + 1)[1:]
    voxel_ratio = abs(np.linalg.det(grid.affine) / np.linalg.det(atlas.affine))
    mean = total[usable] / kept.sum()
    spread = np.sqrt(np.maximum(squares[usable] / kept.sum() - mean**2, 0))
    varying = spread > 1e-7 * np.abs(mean)
    tsnr = float(np.median(mean[varying] / spread[varying])) if varying.any() else np.nan
    # Brightness says where the head is only if the scan has kept its mean.
    dark = float(np.mean(mean < 0.25 * np.percentile(mean, 75))) if tsnr > 5 else 0.0
    slices = {
        "zooms": nib.affines.voxel_sizes(grid.affine)[
            np.argsort(nib.io_orientation(grid.affine)[:, 0])
        ]
    }
    for axis, part in enumerate(
        np.split(picture / kept.sum(), np.cumsum([plane.size for plane in planes[:2]]))
    ):
        slices[f"mean{axis}"] = (
            np.nan_to_num(part, posinf=0, neginf=0).reshape(planes[axis].shape).astype(np.float32)
        )
        slices[f"labels{axis}"] = labels.ravel(order="F")[planes[axis]]
    coverage = np.minimum(np.round(counts * voxel_ratio / atlas.voxel_counts, 6), 1)
    return Averages(sums / np.where(counts > 0, counts, np.nan), coverage, tsnr, dark, slices)


def _volumes(images: Sequence[Image]) -> Iterator[tuple[Image, np.ndarray]]:
    return ((image, raw) for image in images for raw in image.raw_volumes())


def _scaled(image: Image, raw: np.ndarray) -> np.ndarray:
    values = raw.astype(np.float64)
    if image.slope != 1 or image.intercept != 0:
        values *= image.slope
        values += image.intercept
    return values


def _accumulate(
    images: Sequence[Image],
    kept: np.ndarray,
    voxels: np.ndarray,
    labels: np.ndarray,
    regions: int,
    shown: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The voxels used, each region's sum in each volume, each voxel's sum and sum of squares, and the picture."""
    sums = np.full((len(kept), regions), np.nan)
    first = int(np.argmax(kept))
    picture = np.zeros(len(shown))
    with np.errstate(invalid="ignore", over="ignore"):
        for index, (image, raw) in enumerate(_volumes(images)):
            if not kept[index]:
                continue
            if index == first:
                voxels = voxels[np.isfinite(raw[voxels])]
                present, starts = np.unique(labels[voxels] - 1, return_index=True)
                total, squares = np.zeros(len(voxels)), np.zeros(len(voxels))
                near_zero = np.full(len(voxels), image.dtype.kind != "f" and image.intercept != 0)
                rounded = bool(near_zero.any())
            values = _scaled(image, raw.take(voxels))
            if rounded:  # integers with an intercept can hold zero only to within half a step
                near_zero &= np.abs(values) <= 0.5001 * abs(image.slope)
            sums[index, present] = np.add.reduceat(values, starts)
            total += values
            values *= values
            squares += values
            picture += _scaled(image, raw.take(shown))
    residue = np.bincount(labels[voxels[near_zero]], total[near_zero], regions + 1)[1:] / kept.sum()
    squares[near_zero] = 0
    return voxels, sums - residue, total, squares, picture
