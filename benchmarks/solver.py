"""One 100-value MFG-LASSO path against adelie, at equal accuracy, on one thread."""

import subprocess
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import read_1d
from mfsgrp_cli import group_path
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.smoothing import smooth


def iq_problem(bench):
    """Z (n, 116, 31), y (n,) and the 100 values of λ, scaled as `--scale region` does."""
    Z = np.array(
        [
            smooth(read_1d(path), np.linspace(0, 1, 172), Basis("bspline", 31))
            for path in bench.iq_scans
        ]
    )
    Z = (Z - Z.mean(axis=0)) / np.sqrt(Z.var(axis=0).sum(axis=1, keepdims=True))
    y = np.array(list(bench.iq_scans.values()), float)
    y = (y - y.mean()) / y.std()
    largest = np.linalg.norm(np.tensordot(y, Z, 1), axis=1).max() / len(y)
    return Z, y, largest * np.geomspace(1, 0.005, 100)


def race(bench, Z, y, lambdas):
    """Each solver's (seconds, worst relative excess) at each tolerance, fastest first."""

    def objective(coef):
        loss = np.mean((y - np.tensordot(coef, Z, ([1, 2], [1, 2]))) ** 2, axis=1) / 2
        return loss + lambdas * np.linalg.norm(coef, axis=2).sum(axis=1)

    best = objective(group_path(Z, y, lambdas, tol=1e-8).coef)
    folder = bench.folder()
    np.savez(folder / "problem.npz", Z=Z, y=y, lambdas=lambdas)
    runs = {"adelie": {}, "mfsgrp": {}}

    def record(name, tol, seconds, coef):
        excess = np.max(objective(coef) / best - 1)
        fastest = runs[name].get(tol, (np.inf, 0))
        runs[name][tol] = min((seconds, excess), fastest)

    # Memory speed on a shared host changes by the second, so the two take turns and each keeps
    # its best time.
    script = Path(__file__).with_name("adelie_paths.py")
    for powers in [range(6, 14), *[range(6, 10)] * 6, range(6, 14)]:
        subprocess.run([bench.adelie, script, folder, *map(str, powers)], check=True)
        for power in powers:
            with np.load(folder / f"adelie-{power}.npz") as found:
                record("adelie", power, float(found["seconds"]), found["coef"])
        for tol in (1e-1, 1e-2, 3e-3, 1e-3, 5e-4):
            solve = partial(group_path, Z, y, lambdas, tol=tol)
            seconds = min(timeit.repeat(solve, number=1, repeat=3))
            record("mfsgrp", tol, seconds, solve().coef)
    return {name: sorted(found.values()) for name, found in runs.items()}


def interpolated_seconds(points, accuracy):
    """adelie gets the benefit of the doubt: its time is interpolated down to this accuracy."""
    log_seconds, log_excess = np.log(sorted(points, key=lambda point: point[1])).T
    return np.exp(np.interp(np.log(accuracy), log_excess, log_seconds))


def run(bench):
    Z, y, lambdas = iq_problem(bench)
    points = race(bench, Z, y, lambdas)
    print(f"Design {Z.shape}. Seconds at each worst relative excess:")
    for name, found in points.items():
        shown = ", ".join(f"{seconds:.3f} at {excess:.1e}" for seconds, excess in found)
        print(f"  {name}: {shown}")
    for accuracy in (1e-3, 1e-6):
        ours = next(seconds for seconds, excess in points["mfsgrp"] if excess <= accuracy)
        theirs = interpolated_seconds(points["adelie"], accuracy)
        bench.adelie_path_seconds = bench.adelie_path_seconds or theirs
        print(
            f"At {accuracy:.0e}: mfsgrp {ours:.3f} s, adelie {theirs:.3f} s: "
            f"{theirs / ours:.1f} times"
        )
