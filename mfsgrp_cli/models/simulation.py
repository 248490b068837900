"""One replicate of the paper's simulation study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.smoothing import smooth
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.nested import fit_outer_fold
from mfsgrp_cli.models.splits import generator
from mfsgrp_cli.models.study import Options, Study

PREDICTORS, ACTIVE, FINE_POINTS, THINNING = 19, 3, 500, 5
BASIS = Basis("bspline", 21)
SHOWN = 6  # the coefficient curves that the paper draws


def true_curves(t: np.ndarray) -> np.ndarray:
    """The coefficient curves of the active predictors, (3, len(t))."""
    return np.stack([np.sin(3 * np.pi * t / 2), np.sin(5 * np.pi * t / 2), t**2])


def draw_sample(n: int, sigma: float, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Brownian predictors as observed, (n, 19, 100), and responses made from them before thinning."""
    walks = random.normal(size=(n, PREDICTORS, FINE_POINTS)).cumsum(axis=2)
    t = np.linspace(0, 1, FINE_POINTS)
    y = np.trapezoid(walks[:, :ACTIVE] * true_curves(t), t).sum(axis=1) + sigma * random.normal(
        size=n
    )
    return walks[:, :, THINNING // 2 :: THINNING], y


def run_replicate(
    n: int, sigma: float, number: int, methods: Sequence[str], options: Options
) -> dict[str, Any]:
    """Every method's test error and selection on one sample, with the same 80/20 split and tuning folds."""
    curves, y = draw_sample(
        n, sigma, generator(options.seed, "simulation", n, round(sigma * 1e9), number)
    )
    points = np.linspace(0, 1, curves.shape[2])
    coordinates = np.stack([smooth(scan.T, points, BASIS) for scan in curves])
    rows = np.arange(n)
    split = rows[: round(0.8 * n)], rows[round(0.8 * n) :]
    everyone = Study(
        predictors={"time": coordinates},
        roughness=BASIS.roughness,
        covariates=np.empty((n, 0)),
        region_groups=np.arange(PREDICTORS),
        subjects=rows,
        visits=rows,
    )
    oracle = replace(
        everyone, predictors={"time": coordinates[:, :ACTIVE]}, region_groups=np.arange(ACTIVE)
    )
    shared = FoldMaker(everyone, options.scale, 2**28)
    results = {}
    for method in methods:
        make_fold = FoldMaker(oracle, options.scale) if method == "oracle" else shared
        tuned, held = fit_outer_fold(
            make_fold, split, y, "ols" if method == "oracle" else method, options
        )
        selected = np.linalg.norm(tuned.model.coef, axis=1) > 0
        results[method] = {
            "rmse": float(np.sqrt(np.mean((held.predicted - y[held.rows]) ** 2))),
            "baseline_rmse": float(np.sqrt(np.mean((held.baseline - y[held.rows]) ** 2))),
            "active_pct": 100 * float(selected[:ACTIVE].mean()),
            "inactive_pct": 100 * (1 - int(selected[ACTIVE:].sum()) / (PREDICTORS - ACTIVE)),
            "edge_pct": 100.0 * ("smallest lambda" in tuned.search.edges),
            "unconverged": tuned.convergence.unconverged,
            "coef": tuned.model.raw_coef[:SHOWN],
        }
    return results
