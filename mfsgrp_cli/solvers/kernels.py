"""Compiled block descent and the duality gap. They share a file because numba's cache watches one file only.

Throughout, X is (D, n) and holds Zᵀ/√n, y is divided by √n too, and

    b      (D,) coefficients            r     (n,) the residual y − Xᵀb
    bend   (D,) curvature times b       pull  (D,) Xr − bend, minus the gradient of the smooth terms
    t      (G,) λ(1−α)wⱼ                mu    2λα

X may be single precision; everything that accumulates is double.
"""

import numpy as np

from mfsgrp_cli.solvers.compiled import compiled
from mfsgrp_cli.solvers.design import Blocks

HISTORY = 6  # sweeps between Anderson extrapolations


@compiled
def _inner(u: np.ndarray, v: np.ndarray) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, which numba compiles and runs far more slowly."""
    for i in range(len(target)):
        target[i] = source[i]


@compiled
def _objective(
    starts: np.ndarray, t: np.ndarray, mu: float, b: np.ndarray, r: np.ndarray, bend: np.ndarray
) -> float:
    value = 0.5 * (_inner(r, r) + _inner(b, bend) + mu * _inner(b, b))
    for j in range(len(t)):
        block = b[starts[j] : starts[j + 1]]
        squared = _inner(block, block)
        if squared > 0:  # an excluded group has an infinite weight
            value += t[j] * np.sqrt(squared)
    return value


@compiled
def relative_gap(
    starts: np.ndarray,
    y: np.ndarray,
    t: np.ndarray,
    mu: float,
    b: np.ndarray,
    r: np.ndarray,
    bend: np.ndarray,
    pull: np.ndarray,
) -> float:
    """The duality gap over the objective: an upper bound on the relative excess of b.

    Two dual points are tried. The first takes every quadratic term as extra rows of a lasso and shrinks the
    residual until it is feasible. The second needs mu > 0 and uses the elastic net's own conjugate.
    """
    shrink, conjugate = 1.0, 0.0
    for j in range(len(t)):
        u, block = pull[starts[j] : starts[j + 1]], b[starts[j] : starts[j + 1]]
        plain = ridged = 0.0
        for k in range(len(u)):
            plain += u[k] ** 2
            ridged += (u[k] - mu * block[k]) ** 2
        if np.sqrt(ridged) > t[j]:
            shrink = min(shrink, t[j] / np.sqrt(ridged))
        conjugate += max(np.sqrt(plain) - t[j], 0.0) ** 2
    fit, quadratic = _inner(y, r), _inner(r, r) + _inner(b, bend)
    dual = shrink * fit - 0.5 * shrink**2 * (quadratic + mu * _inner(b, b))
    if mu > 0:
        dual = max(dual, fit - 0.5 * quadratic - 0.5 * conjugate / mu)
    primal = _objective(starts, t, mu, b, r, bend)
    return 0.0 if primal == 0 else max(primal - dual, 0.0) / primal


@compiled
def _minimise_block(q: np.ndarray, h: np.ndarray, mu: float, t: float, norm: float) -> None:
    """Overwrite q with the minimiser of ½ bᵀdiag(h + mu)b − qᵀb + t‖b‖; `norm` is a guess of ‖b‖.

    The minimiser is q·s / ((h + mu)s + t), where its norm s solves Σ q² / ((h + mu)s + t)² = 1. The inverse
    square root of that sum is concave in s and nearly linear, so Newton's method needs a few steps.
    """
    if _inner(q, q) <= t * t:
        for k in range(len(q)):
            q[k] = 0.0
        return
    for _ in range(100):
        total = slope = 0.0
        for k in range(len(q)):
            inverse = 1.0 / ((h[k] + mu) * norm + t)
            term = (q[k] * inverse) ** 2
            total += term
            slope += term * inverse * (h[k] + mu)
        step = total * (np.sqrt(total) - 1.0) / slope
        norm = max(norm + step, 0.0)
        if abs(step) <= 1e-6 * norm:  # convergence is quadratic, so the error left is far smaller
            break
    for k in range(len(q)):
        q[k] *= norm / ((h[k] + mu) * norm + t)


@compiled
def shrink_blocks(
    starts: np.ndarray, q: np.ndarray, h: np.ndarray, mu: float, t: np.ndarray
) -> np.ndarray:
    """The minimiser of ½ bᵀdiag(h + mu)b − qᵀb + Σⱼ tⱼ‖bⱼ‖: the proximal step of the penalties."""
    b = q.copy()
    for j in range(len(t)):
        _minimise_block(b[starts[j] : starts[j + 1]], h[starts[j] : starts[j + 1]], mu, t[j], 0.0)
    return b


@compiled
def _sweep(
    blocks: Blocks,
    order: np.ndarray,
    t: np.ndarray,
    mu: float,
    b: np.ndarray,
    r: np.ndarray,
    bend: np.ndarray,
) -> float:
    """Minimise over each block of `order` in turn. Returns the worst relative KKT violation met on the way."""
    X, starts = blocks.X, blocks.starts
    widest = starts[-1] - starts[-2]
    narrow_r, moved, narrow = (
        np.empty(len(r), X.dtype),
        np.empty(len(r), X.dtype),
        np.empty(widest, X.dtype),
    )
    work = np.empty(widest)
    _copy(r, narrow_r)
    worst = 0.0
    for j in order:
        lo, hi = starts[j], starts[j + 1]
        size = hi - lo
        block, h, bent, q, step = (
            b[lo:hi],
            blocks.hessian[lo:hi],
            bend[lo:hi],
            work[:size],
            narrow[:size],
        )
        np.dot(X[lo:hi], narrow_r, step)
        squared = 0.0
        for k in range(size):
            pull = step[k] - bent[k]
            squared += (pull - mu * block[k]) ** 2
            q[k] = pull + h[k] * block[k]
        worst = max(worst, np.sqrt(squared) / t[j] - 1.0)
        norm = np.sqrt(_inner(block, block))
        _minimise_block(q, h, mu, t[j], norm)
        if norm == 0 and _inner(q, q) == 0:
            continue
        for k in range(size):
            step[k] = q[k] - block[k]
            block[k] = q[k]
        np.dot(step, X[lo:hi], moved)
        for i in range(len(r)):
            r[i] -= moved[i]
            narrow_r[i] = r[i]
        if len(blocks.roots):
            root = blocks.roots[blocks.root_starts[j] : blocks.root_starts[j + 1]]
            curved = len(root) // size
            np.dot(root.reshape(curved, size), block, work[:curved])
            np.dot(work[:curved], root.reshape(curved, size), bent)
    return worst


@compiled
def _extrapolate(
    starts: np.ndarray, t: np.ndarray, mu: float, history: np.ndarray, state: np.ndarray
) -> None:
    """Anderson's combination of the last states, kept only when the objective falls."""
    size, count = starts[-1], len(history) - 1
    steps = np.empty((count, size))
    for i in range(count):
        for k in range(size):
            steps[i, k] = history[i + 1, k] - history[i, k]
    gram, mix = np.dot(steps, steps.T), np.ones(count)
    for i in range(count):  # Gaussian elimination: the matrix is tiny and positive definite
        gram[i, i] *= 1 + 1e-10
    for i in range(count):
        for other in range(count):
            if other != i:
                factor = gram[other, i] / gram[i, i]
                mix[other] -= factor * mix[i]
                for k in range(count):
                    gram[other, k] -= factor * gram[i, k]
    total = 0.0
    for i in range(count):
        mix[i] /= gram[i, i]
        total += mix[i]
    trial = np.empty(len(state))
    _copy(state, trial)
    for i in range(count - 1):  # as differences from the last state, which round far less
        for k in range(len(state)):
            trial[k] += mix[i] / total * (history[i + 1, k] - state[k])
    before = _objective(starts, t, mu, state[:size], state[2 * size :], state[size : 2 * size])
    if _objective(starts, t, mu, trial[:size], trial[2 * size :], trial[size : 2 * size]) < before:
        _copy(trial, state)


@compiled
def _shuffle(order: np.ndarray, seed: int) -> int:
    """Neighbouring regions are correlated, and visiting them in atlas order converges several times slower."""
    for i in range(len(order) - 1, 0, -1):
        seed = seed * 48271 % 2147483647
        other = seed % (i + 1)
        order[i], order[other] = order[other], order[i]
    return seed


@compiled
def descend(
    blocks: Blocks,
    y: np.ndarray,
    t: np.ndarray,
    mu: float,
    screen: np.ndarray,
    tol: float,
    max_sweeps: int,
    seed: int,
    state: np.ndarray,
    pull: np.ndarray,
) -> float:
    """Improve `state` (b, bend and r, end to end) at one λ until the gap is within `tol`, and return the gap.

    `pull` is current on entry and on return. Sweeps visit the blocks that are non-zero or whose pull exceeds
    `screen` (the strong rule); each check of the gap is also a KKT check that admits those it missed.
    """
    X, starts, size = blocks.X, blocks.starts, len(pull)
    b, bend, r = state[:size], state[size : 2 * size], state[2 * size :]
    narrow_r, narrow_pull = np.empty(len(r), X.dtype), np.empty(size, X.dtype)
    history = np.empty((HISTORY + 1, len(state)))
    order = np.empty(len(t), np.int64)
    gap, sweeps, stored = np.inf, 0, 0
    worth_checking = 3 * tol  # the violations a sweep meets overstate those it leaves
    while gap > tol and sweeps < max_sweeps:
        count = 0
        for j in range(len(t)):
            u, block = pull[starts[j] : starts[j + 1]], b[starts[j] : starts[j + 1]]
            if _inner(block, block) > 0 or np.sqrt(_inner(u, u)) > (t[j] if sweeps else screen[j]):
                order[count] = j
                count += 1
        for done in range(4 * HISTORY):
            if stored == HISTORY + 1:
                _extrapolate(starts, t, mu, history, state)
                stored = 0
            if stored == 0 or done == 0:  # extrapolation works best between sweeps in one order
                seed = _shuffle(order[:count], seed)
            worst = _sweep(blocks, order[:count], t, mu, b, r, bend)
            _copy(state, history[stored])
            stored += 1
            sweeps += 1
            if worst <= worth_checking or sweeps >= max_sweeps:
                break
        worth_checking *= 0.6
        _copy(r, narrow_r)
        np.dot(X, narrow_r, narrow_pull)
        for k in range(size):
            pull[k] = narrow_pull[k] - bend[k]
        gap = relative_gap(starts, y, t, mu, b, r, bend, pull)
    return gap
