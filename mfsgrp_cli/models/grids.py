"""The values that tuning tries. Each is relative to its own training set, so no held-out row shapes a grid."""

import numpy as np

from mfsgrp_cli.models.study import Options

RIDGE_TOP = 5.0  # times the design's total variance: the fit then has under 0.1 degrees of freedom
RIDGE_RATIOS = np.geomspace(1, 1e-8, 33)


def alphas(method: str, options: Options) -> list[float]:
    """The values of α."""
    return {"enet": sorted(set(options.alpha)), "ridge": [1.0]}.get(method, [0.0])


def lambda_ratios(method: str, options: Options) -> np.ndarray:
    """λ over the largest λ, falling."""
    if method == "ols":
        return np.zeros(1)
    return (
        RIDGE_RATIOS
        if method == "ridge"
        else np.geomspace(1, options.lambda_min_ratio, options.n_lambdas)
    )


def freedoms(method: str, options: Options, roughness: np.ndarray) -> np.ndarray:
    """The share of its curved degrees of freedom that a region keeps: 1 is λ_der = 0, and 0.01 a nearly straight line.

    With 31 B-splines the default steps leave 31, 13.5, 5.3 and 2.3 degrees of freedom. Least squares has only
    this penalty, so it tries twice as many values and never zero.
    """
    if not roughness.any() or options.n_curvatures == 1:
        return np.ones(1)
    count = 2 * options.n_curvatures + 1 if method == "ols" else options.n_curvatures
    shares = np.geomspace(1.08, 0.09, count) - 0.08
    shares[0] = 1
    return shares[1:] if method == "ols" else shares


def curvature_for(freedom: float, variances: np.ndarray, roughness: np.ndarray) -> float:
    """The λ_der at which h/(h + λ_der·ω) averages `freedom` over the curved coordinates, by bisection."""
    curved = (roughness > 0) & (variances > 0)
    if freedom >= 1 or not curved.any():
        return 0.0
    ratio = variances[curved] / roughness[curved]
    low, high = ratio.min() * 1e-6, ratio.max() * 1e6
    for _ in range(50):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if np.mean(ratio / (ratio + middle)) > freedom else (low, middle)
    return float(middle)
