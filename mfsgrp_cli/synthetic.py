"""A small synthetic study with known active regions, for the demo and the sample data."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.imaging.atlas import load_atlas
from mfsgrp_cli.imaging.nifti import nifti_bytes
from mfsgrp_cli.tables.tsv import tsv_bytes

PLANTED = ("Frontal_Mid_L", "Precuneus_R", "Temporal_Mid_L")
TR = 2.0


@dataclass
class SyntheticStudy:
    """`score` is made from the planted regions' series. `noise` has nothing to do with the brain."""

    subjects: list[str]
    series: np.ndarray  # (subjects, volumes, regions), in a scanner's units
    score: np.ndarray
    noise: np.ndarray

    def participants(self) -> bytes:
        rows = zip(self.subjects, self.score.round(1), self.noise.round(1), strict=True)
        return tsv_bytes(["participant_id", "score", "noise"], rows)


def make_study(subjects: int, volumes: int, seed: int) -> SyntheticStudy:
    """Slow waves on a shared clock, partly common to all regions, under fast noise."""
    random, names = np.random.default_rng(seed), load_atlas().names
    t, orders = np.linspace(0, 1, volumes), np.arange(1, 9)
    weights = random.normal(size=(subjects, len(orders), len(names))) + 0.4 * random.normal(
        size=(subjects, len(orders), 1)
    )
    series = (np.cos(np.pi * np.outer(t, orders)) / orders) @ weights + 0.3 * random.normal(
        size=(subjects, volumes, len(names))
    )
    curves = np.column_stack([np.cos(np.pi * t), 2 * np.cos(2 * np.pi * t), 2.4 * (t - 0.5)])
    signal = np.einsum("ntj,tj->n", series[:, :, [names.index(name) for name in PLANTED]], curves)
    score = 100 + 14 * (signal / signal.std() + 0.3 * random.normal(size=subjects))
    return SyntheticStudy(
        [f"sub-{i + 1:03}" for i in range(subjects)],
        1000 + 10 * series,
        score,
        100 + 15 * random.normal(size=subjects),
    )


def scan_bytes(series: np.ndarray, step: int, random: np.random.Generator) -> bytes:
    """(volumes, 116) series painted on every `step`-th voxel of AAL with voxel noise, as a .nii.gz."""
    atlas = load_atlas()
    index = atlas.index[::step, ::step, ::step]
    inside = index > 0
    scan = np.zeros((*index.shape, len(series)), np.int16)
    scan[inside] = np.rint(
        series.T[index[inside] - 1] + 5 * random.normal(size=(inside.sum(), len(series)))
    )
    return nifti_bytes(scan, atlas.affine @ np.diag([step, step, step, 1]), compress=True, tr=TR)


def write_samples(folder: Path) -> None:
    """The project's data_samples: series of 40 subjects, two coarse scans, and the scores."""
    study, random = make_study(40, 36, seed=0), np.random.default_rng(0)
    write_bytes(folder / "participants.tsv", study.participants())
    for subject, series in zip(study.subjects, study.series, strict=True):
        write_bytes(
            folder / f"series/{subject}_timeseries.tsv",
            tsv_bytes(load_atlas().names, series.round(1).tolist()),
        )
    for subject, series in zip(study.subjects[:2], study.series, strict=False):
        write_bytes(
            folder / f"scans/{subject}_task-film_bold.nii.gz", scan_bytes(series, 3, random)
        )
