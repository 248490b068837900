"""NIfTI files: headers checked before any memory is taken, and data read one volume at a time."""

import gzip
import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from isal import igzip, isal_zlib

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import require_file

MAX_AXIS = 2048
MAX_VOXELS = 2**27  # 512³; a 0.5 mm whole brain has 2**26
MAX_VOLUMES = 100_000
MNI_CODE = 4
_GZIP_ERROR: Any = isal_zlib.error
_MOST_COMPRESSION = 1040  # of the DEFLATE format


@dataclass(frozen=True)
class Image:
    """Where a file's voxels are and what they mean."""

    path: Path
    data_path: Path
    shape: tuple[int, ...]  # of one volume
    volumes: int
    affine: np.ndarray
    dtype: np.dtype
    offset: int
    slope: float
    intercept: float
    time_step: float  # in seconds, by the header's units
    warnings: tuple[str, ...]

    def raw_volumes(self) -> Iterator[np.ndarray]:
        """Each volume, flat, in the file's order and type, unscaled. The array is reused for the next volume."""
        buffer = np.empty(math.prod(self.shape), self.dtype)
        opener: Any = igzip.open if self.data_path.suffix.lower() == ".gz" else open
        try:
            with opener(self.data_path, "rb") as stream:
                stream.seek(self.offset)
                for index in range(self.volumes):
                    if stream.readinto(buffer.view(np.uint8)) != buffer.nbytes:
                        raise EOFError(f"it ends in volume {index + 1} of {self.volumes}")
                    yield buffer
                stream.read(2**20)  # gzip checks its sum at the end
        except (EOFError, OSError, _GZIP_ERROR) as error:
            raise InputError(
                f"{self.data_path}: truncated or corrupt ({error}). Copy or make it again."
            ) from None

    def read_3d(self) -> np.ndarray:
        """The scaled values of an image of one volume."""
        if self.volumes != 1:
            raise InputError(
                f"{self.path}: {self.volumes} volumes, where a mask or label atlas has one. "
                "For a probabilistic atlas, use its maximum-probability image."
            )
        (raw,) = self.raw_volumes()
        return (raw.astype(float) * self.slope + self.intercept).reshape(self.shape, order="F")

    def same_grid(self, other: "Image") -> bool:
        """Whether two images have their voxels in the same places."""
        return self.shape == other.shape and np.allclose(self.affine, other.affine, atol=1e-3)


def open_image(path: Path) -> Image:
    """Read and check a header."""
    require_file(path)
    if path.suffix.lower() in (".hdr", ".img"):
        for ending in (".hdr", ".img"):
            require_file(path.with_suffix(ending if path.suffix.islower() else ending.upper()))
    logging.getLogger("nibabel.global").setLevel(
        logging.CRITICAL + 1
    )  # it prints what it then raises
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded: Any = nib.load(path)
    except Exception as error:  # nibabel raises many kinds on a damaged header
        raise InputError(
            f"{path}: not a readable NIfTI image ({error}). Copy or convert it again."
        ) from None
    if not isinstance(loaded, nib.Nifti1Pair):
        raise InputError(
            f"{path}: not a NIfTI volume, so it has no qform or sform. Convert it to NIfTI in MNI space."
        )
    header, proxy = loaded.header, loaded.dataobj
    dimensions = [int(size) for size in header.get_data_shape()]
    shape, volumes = tuple([*dimensions, 1, 1, 1][:3]), math.prod(dimensions[3:])
    if (
        min(dimensions) < 1
        or max(shape) > MAX_AXIS
        or math.prod(shape) > MAX_VOXELS
        or volumes > MAX_VOLUMES
    ):
        raise InputError(
            f"{path}: the header claims {' × '.join(map(str, dimensions))} voxels. The limits are 1 to {MAX_AXIS:,} "
            f"an axis, {MAX_VOXELS:,} a volume and {MAX_VOLUMES:,} volumes. If the file is damaged, make it again."
        )
    dtype = header.get_data_dtype()
    if dtype.kind not in "fiu" or sum(size > 1 for size in dimensions[3:]) > 1:
        raise InputError(
            f"{path}: holds complex, colour or vector data. Give one real value a voxel and volume."
        )
    data_path = Path(loaded.file_map["image"].filename or path)
    most = data_path.stat().st_size * (
        _MOST_COMPRESSION if data_path.suffix.lower() == ".gz" else 1
    )
    if getattr(proxy, "offset", 0) + math.prod(dimensions) * dtype.itemsize > most:
        raise InputError(
            f"{data_path}: truncated: too small for the size in its header. Copy or make it again."
        )
    affine, notes = _position(path, header)
    seconds = {16: 1e-3, 24: 1e-6}.get(int(header["xyzt_units"]) & 56, 1.0)
    step = float(f"{float(header['pixdim'][4]) * seconds:.7g}")
    scaling = [getattr(proxy, name) for name in ("offset", "slope", "inter")]
    return Image(
        path,
        data_path,
        shape,
        volumes,
        affine,
        dtype,
        int(scaling[0]),
        float(scaling[1]),
        float(scaling[2]),
        step,
        notes,
    )


def _position(path: Path, header: Any) -> tuple[np.ndarray, tuple[str, ...]]:
    """The affine to trust, and any doubts about it."""
    sform, sform_code = header.get_sform(coded=True)
    try:
        qform, qform_code = header.get_qform(coded=True)
    except (ValueError, nib.spatialimages.HeaderDataError):
        qform, qform_code = None, 0
    affine = sform if sform_code else qform
    if affine is None or not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-9:
        raise InputError(
            f"{path}: has no usable qform or sform, so its place in the brain and its left side are unknown. "
            "Use the image as normalised to MNI space."
        )
    notes = []
    if sform_code and qform_code and not np.allclose(sform, qform, atol=0.01):
        notes.append("the qform and the sform disagree; the sform was used")
    if (sform_code or qform_code) == 1:
        notes.append("the header says scanner space; it was taken to be in the atlas's space")
    return affine, tuple(notes)


def resample_nearest(values: np.ndarray, affine: np.ndarray, onto: Image) -> np.ndarray:
    """Labels or a mask on another image's grid; zero outside."""
    from scipy.ndimage import affine_transform

    matrix = np.linalg.solve(affine, onto.affine)
    matrix[:3, 3] += (
        1e-7  # a voxel halfway between two rounds the same way however the scan is stored
    )
    return affine_transform(values, matrix, output_shape=onto.shape, order=0, mode="grid-constant")


def nifti_bytes(
    values: np.ndarray, affine: np.ndarray, *, compress: bool = False, tr: float | None = None
) -> bytes:
    """A NIfTI-1 file with both forms set to MNI. The same values give the same bytes."""
    image = nib.Nifti1Image(values, affine)
    image.set_qform(affine, MNI_CODE)
    image.set_sform(affine, MNI_CODE)
    image.header.set_xyzt_units("mm", "sec")
    if tr is not None:
        image.header["pixdim"][4] = tr
    return gzip.compress(image.to_bytes(), 1, mtime=0) if compress else image.to_bytes()
