"""One 100-value MFG-LASSO path against adelie, at equal accuracy, on one thread."""

import subprocess
import timeit
from pathlib import Path

import numpy as np

from benchmarks.bench import read_1d
from mfsgrp_cli import group_path
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.smoothing import smooth


def run(bench):
    Z = np.array(
        [
            smooth(read_1d(path), np.linspace(0, 1, 172), Basis("bspline", 31))
            for path in bench.iq_scans
        ]
    )
    Z = (Z - Z.mean(axis=0)) / np.sqrt(Z.var(axis=0).sum(axis=1, keepdims=True))
    y = np.array(list(bench.iq_scans.values()), float)
    y = (y - y.mean()) / y.std()
    lambdas = (
        np.linalg.norm(np.tensordot(y, Z, 1), axis=1).max() / len(y) * np.geomspace(1, 0.005, 100)
    )

    def objective(coef):
        loss = np.mean((y - np.tensordot(coef, Z, ([1, 2], [1, 2]))) ** 2, axis=1) / 2
        return loss + lambdas * np.linalg.norm(coef, axis=2).sum(axis=1)

    best, folder = objective(group_path(Z, y, lambdas, tol=1e-8).coef), bench.folder()
    np.savez(folder / "problem.npz", Z=Z, y=y, lambdas=lambdas)
    runs = {"adelie": {}, "mfsgrp": {}}

    def record(name, tol, seconds, coef):
        runs[name][tol] = min(
            (seconds, np.max(objective(coef) / best - 1)), runs[name].get(tol, (np.inf, 0))
        )

    # Memory speed on a shared host changes by the second, so the two take turns and each keeps its best time.
    for powers in [range(6, 14), *[range(6, 10)] * 6, range(6, 14)]:
        subprocess.run(
            [bench.adelie, Path(__file__).with_name("adelie_paths.py"), folder, *map(str, powers)],
            check=True,
        )
        for power in powers:
            with np.load(folder / f"adelie-{power}.npz") as found:
                record("adelie", power, float(found["seconds"]), found["coef"])
        for tol in (1e-1, 1e-2, 3e-3, 1e-3, 5e-4):
            seconds = min(
                timeit.repeat(
                    lambda tol=tol: group_path(Z, y, lambdas, tol=tol), number=1, repeat=3
                )
            )
            record("mfsgrp", tol, seconds, group_path(Z, y, lambdas, tol=tol).coef)
    points = {name: sorted(found.values()) for name, found in runs.items()}
    print(f"Design {Z.shape}. Seconds at each worst relative excess:")
    for name, found in points.items():
        print(
            f"  {name}: " + ", ".join(f"{seconds:.3f} at {excess:.1e}" for seconds, excess in found)
        )
    for accuracy in (1e-3, 1e-6):
        ours = next(seconds for seconds, excess in points["mfsgrp"] if excess <= accuracy)
        # adelie gets the benefit of the doubt: its time is interpolated down to the accuracy asked for.
        seconds, excess = np.log(sorted(points["adelie"], key=lambda point: point[1])).T
        theirs = np.exp(np.interp(np.log(accuracy), excess, seconds))
        bench.adelie_path_seconds = bench.adelie_path_seconds or theirs
        print(
            f"At {accuracy:.0e}: mfsgrp {ours:.3f} s, adelie {theirs:.3f} s: {theirs / ours:.1f} times"
        )
