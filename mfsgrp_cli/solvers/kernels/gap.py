"""The objective of one column, and the duality gap that certifies it.

starts: (G + 1,).  mask: (n,) of the column's training rows.  point: (D + n,) its row of the state.
"""

import numpy as np

from mfsgrp_cli.solvers.compiled import compiled, piece
from mfsgrp_cli.solvers.kernels.products import inner
from mfsgrp_cli.solvers.kernels.records import Penalties, Views


@piece
def _quadratic(penalties: Penalties, c: int, mask: np.ndarray, point: np.ndarray) -> float:
    """‖r‖² + λ_der Σ ω b²."""
    roughness = penalties.roughness
    r = point[len(roughness) :]
    loss = 0.0
    for i in range(len(r)):
        loss += (mask[i] * r[i]) ** 2
    bend = 0.0
    for k in range(len(roughness)):
        bend += roughness[k] * point[k] ** 2
    return loss + penalties.lambda_der[c] * bend


@piece
def objective(
    starts: np.ndarray, penalties: Penalties, c: int, mask: np.ndarray, point: np.ndarray
) -> float:
    value = 0.5 * _quadratic(penalties, c, mask, point)
    for j in range(len(starts) - 1):
        block = point[starts[j] : starts[j + 1]]
        squared = inner(block, block)
        if squared > 0:  # an excluded group has an infinite weight
            value += penalties.t[c, j] * np.sqrt(squared) + 0.5 * penalties.mu[c] * squared
    return value


@compiled
def relative_gap(
    starts: np.ndarray,
    penalties: Penalties,
    c: int,
    mask: np.ndarray,
    point: np.ndarray,
    y: np.ndarray,
    pull: np.ndarray,
) -> float:
    """The duality gap over the objective: an upper bound on the relative excess of the point.

    y: (n,) scaled as r is, and zero outside the mask.  pull: (D,), at the point.

    Two dual points are tried. The first takes every quadratic term as extra rows of a lasso and
    shrinks the residual until it is feasible. The second needs mu > 0 and uses the elastic net's
    own conjugate.
    """
    mu = penalties.mu[c]
    shrink = 1.0  # the largest factor that brings every ‖pullⱼ − mu bⱼ‖ within tⱼ
    conjugate = 0.0  # Σⱼ (‖pullⱼ‖ − tⱼ)₊²
    for j in range(len(starts) - 1):
        t = penalties.t[c, j]
        block_pull = pull[starts[j] : starts[j + 1]]
        block = point[starts[j] : starts[j + 1]]
        plain = 0.0
        ridged = 0.0
        for k in range(len(block_pull)):
            plain += block_pull[k] ** 2
            ridged += (block_pull[k] - mu * block[k]) ** 2
        if np.sqrt(ridged) > t:
            shrink = min(shrink, t / np.sqrt(ridged))
        conjugate += max(np.sqrt(plain) - t, 0.0) ** 2

    b = point[: len(pull)]
    fit = inner(y, point[len(pull) :])
    quadratic = _quadratic(penalties, c, mask, point)
    dual = shrink * fit - 0.5 * shrink**2 * (quadratic + mu * inner(b, b))
    if mu > 0:
        dual = max(dual, fit - 0.5 * quadratic - 0.5 * conjugate / mu)

    primal = objective(starts, penalties, c, mask, point)
    if primal == 0:
        return 0.0
    return max(primal - dual, 0.0) / primal


@compiled
def relative_gaps(
    starts: np.ndarray,
    views: Views,
    penalties: Penalties,
    state: np.ndarray,
    columns: np.ndarray,
    y: np.ndarray,
    pulls: np.ndarray,
) -> np.ndarray:
    """The gap of each of `columns`. y: (K, n).  pulls: (K, D)."""
    gaps = np.empty(len(columns))
    for slot, c in enumerate(columns):
        mask = views.mask[views.of[c]]
        gaps[slot] = relative_gap(starts, penalties, c, mask, state[c], y[c], pulls[c])
    return gaps
