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
    _, volumes, n_regions = series.shape
    regions = random.choice(n_regions, 3, replace=False)
    t = np.linspace(0, 1, volumes)
    parts = np.empty((len(regions), len(series)))
    for i, half_waves in enumerate((8, 11, 14)):
        parts[i] = series[:, :, regions[i]] @ np.sin(half_waves * np.pi * t)
    signal = (parts / parts.std(axis=1, keepdims=True)).sum(axis=0)
    return signal + 0.5 * signal.std() * random.normal(size=len(signal)), regions


class Bench:
    def __init__(self, scratch, data, adelie):
        self.scratch = scratch
        self.adelie = adelie
        for name in ("adhd200-nyu", "pixar"):
            with tarfile.open(data / f"{name}.tar.xz") as archive:
                archive.extractall(scratch, filter="data")
        self.nyu = scratch / "adhd200-nyu"
        self.pixar = scratch / "pixar"
        self.phenotypes = self.nyu / "NYU_phenotypic.csv"
        self.adelie_path_seconds = None

    @cached_property
    def iq_scans(self):
        """The filtered runs of subjects with a full-scale IQ, and that IQ."""
        iq = pd.read_csv(self.phenotypes).set_index("ScanDir ID")["Full4 IQ"]
        scores = {}
        for path in sorted(self.nyu.glob("*/sfn*.1D")):
            score = iq[int(path.parent.name)]
            if score > 0:
                scores[path] = score
        return scores

    def folder(self):
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def fit(self, *arguments, into=None):
        """The cost of a fit, and its metrics."""
        into = into or self.folder()
        cost = measure(MFSGRP, "fit", *arguments, "-o", into)
        return cost, pd.read_csv(into / "metrics.tsv", sep="\t")
