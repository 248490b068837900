"""Three planes through a scan, on which the atlas is drawn to check their alignment."""

import nibabel as nib
import numpy as np

from mfsgrp_cli.imaging.nifti import Image

_PLANES_MM = (-8.0, -22.0, 12.0)  # sagittal, coronal and axial planes that cross many regions


def choose_planes(grid: Image, labels: np.ndarray) -> list[np.ndarray]:
    """The flat voxel indices of a sagittal, a coronal and an axial plane, with the axes running R, A and S."""
    orientation = nib.io_orientation(grid.affine)
    index = nib.apply_orientation(
        np.arange(labels.size, dtype=np.int32).reshape(grid.shape, order="F"), orientation
    )
    affine = grid.affine @ nib.orientations.inv_ornt_aff(orientation, grid.shape)
    centre = np.rint(np.linalg.solve(affine, [*_PLANES_MM, 1])[:3])
    inside = [
        int(at) if 0 <= at < size else size // 2
        for at, size in zip(centre, index.shape, strict=True)
    ]
    return [index.take(at, axis) for axis, at in enumerate(inside)]
