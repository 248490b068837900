"""What the benchmarks share: the data, and timing a command."""

import subprocess
import sys
import tarfile
import tempfile
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

MFSGRP = str(Path(sys.executable).with_name("mfsgrp"))
# A child starts with its parent's peak memory, so a small launcher stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
sys.exit(status)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def measure(*command):
    ran = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True
    )
    if ran.returncode:
        sys.exit(ran.stderr)
    return Cost(*map(float, ran.stdout.split()))


def read_1d(path):
    return np.loadtxt(path, skiprows=1, usecols=range(2, 118))


def planted_score(series, random):
    """A score from three regions, with noise at half the signal's SD, and those regions."""
    regions, t = (
        random.choice(series.shape[2], 3, replace=False),
        np.linspace(0, 1, series.shape[1]),
    )
    parts = np.array(
        [series[:, :, j] @ np.sin(k * np.pi * t) for j, k in zip(regions, (8, 11, 14), strict=True)]
    )
    signal = (parts / parts.std(axis=1, keepdims=True)).sum(axis=0)
    return signal + 0.5 * signal.std() * random.normal(size=len(signal)), regions


class Bench:
    def __init__(self, scratch, data, adelie):
        self.scratch, self.adelie = scratch, adelie
        for name in ("adhd200-nyu", "pixar"):
            with tarfile.open(data / f"{name}.tar.xz") as archive:
                archive.extractall(scratch, filter="data")
        self.nyu, self.pixar = scratch / "adhd200-nyu", scratch / "pixar"
        self.phenotypes = self.nyu / "NYU_phenotypic.csv"
        self.adelie_path_seconds = None

    @cached_property
    def iq_scans(self):
        """The filtered runs of subjects with a full-scale IQ, and that IQ."""
        iq = pd.read_csv(self.phenotypes).set_index("ScanDir ID")["Full4 IQ"]
        return {
            path: score
            for path in sorted(self.nyu.glob("*/sfn*.1D"))
            if (score := iq[int(path.parent.name)]) > 0
        }

    def folder(self):
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def fit(self, *arguments, into=None):
        """The cost of a fit, and its metrics."""
        into = into or self.folder()
        return measure(MFSGRP, "fit", *arguments, "-o", into), pd.read_csv(
            into / "metrics.tsv", sep="\t"
        )
