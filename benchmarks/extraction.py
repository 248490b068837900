"""`extract` on six scans of fMRIPrep's size, against nilearn and against only inflating the files."""

import os
import sys
import timeit

import nibabel as nib
import numpy as np
from isal import igzip
from nilearn.image import resample_img
from scipy.ndimage import binary_dilation, binary_fill_holes

from benchmarks.bench import MFSGRP, measure, read_1d
from mfsgrp_cli.imaging.atlas import load_atlas
from mfsgrp_cli.imaging.averaging import average_regions
from mfsgrp_cli.imaging.nifti import open_image
from mfsgrp_cli.imaging.regions import DATA

SHAPE, AFFINE = (97, 115, 97), nib.affines.from_matvec(2 * np.eye(3), [-96.5, -132.5, -78.5])
NILEARN = """
import sys
from nilearn.maskers import NiftiLabelsMasker
for scan in sys.argv[2:]:
    NiftiLabelsMasker(sys.argv[1], standardize=None, reports=False).fit_transform(scan)
"""


def write_scan(path, series, step=1, stripped=True):
    """Series painted on the atlas, with voxel noise. A stripped scan is zero outside the brain, and inflates faster."""
    affine, shape = AFFINE @ np.diag([step, step, step, 1]), tuple(size // step for size in SHAPE)
    index = resample_img(
        nib.Nifti1Image(load_atlas().index, load_atlas().affine), affine, shape, "nearest"
    ).get_fdata()
    values = np.vstack([np.full(len(series), 50), 1000 + 20 * series.T]).astype(np.float32)[
        index.astype(int)
    ]
    values += 5 * np.random.default_rng(0).standard_normal(values.shape, np.float32)
    if stripped:
        values[~binary_fill_holes(binary_dilation(index > 0, iterations=2))] = 0
    nib.save(nib.Nifti1Image(values, affine), path)
    return path


def inflate(path):
    buffer = bytearray(4 * np.prod(SHAPE))
    with igzip.open(path) as stream:
        while stream.readinto(buffer):
            pass


def compare(bench, series, stripped):
    folder = bench.folder()
    scans = [
        write_scan(folder / "scan0.nii.gz", series, stripped=stripped),
        *(folder / f"scan{i}.nii.gz" for i in range(1, 6)),
    ]
    for copy in scans[1:]:
        os.link(scans[0], copy)
    ours = measure(MFSGRP, "extract", *scans, "--jobs", 1, "-o", bench.folder())
    theirs = measure(sys.executable, "-c", NILEARN, DATA / "aal.nii.gz", *scans)
    print(
        f"Six {'stripped' if stripped else 'unstripped'} scans: mfsgrp {ours.seconds:.1f} s and "
        f"{ours.megabytes:.0f} MB, nilearn {theirs.seconds:.1f} s and "
        f"{theirs.megabytes:.0f} MB: {theirs.seconds / ours.seconds:.1f} times"
    )
    steps = (
        lambda: average_regions([open_image(scans[0])], load_atlas(), np.ones(172, bool), None),
        lambda: inflate(scans[0]),
    )
    loop, floor = np.min(
        [[timeit.timeit(step, number=1) for step in steps] for _ in range(5)], axis=0
    )
    print(
        f"Reading and averaging one scan: {loop:.2f} s, inflating it {floor:.2f} s: {loop / floor:.2f} times"
    )


def run(bench):
    folder, series = bench.folder(), read_1d(next(iter(bench.iq_scans)))
    for stripped in (True, False):
        compare(bench, series, stripped)
    short, long = (
        measure(
            MFSGRP,
            "extract",
            write_scan(folder / f"x{k}.nii.gz", np.tile(series, (k, 1)), 2),
            "-o",
            bench.folder(),
        )
        for k in (1, 10)
    )
    print(
        f"Ten times the volumes (4 mm): time ×{long.seconds / short.seconds:.1f}, memory "
        f"×{long.megabytes / short.megabytes:.1f}"
    )
