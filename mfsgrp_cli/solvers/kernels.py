"""Compiled block descent and the duality gap.

They share a file because numba's cache watches one file only. Throughout,

    X       (D, n)    Zᵀ/√n, block by block
    y       (n,)      the response, divided by √n too
    starts  (G + 1,)  where each block starts among the D coefficients
    pull    (D,)      Xr − bend: minus the gradient of the loss and the curvature penalty
    state   (2D + n,) the b, bend and r of a `Point`, end to end

X may be single precision, and so may the arrays called "narrow" that are multiplied with it.
Everything that accumulates is double. Loops are written out because numba would make a temporary
array for each NumPy expression.
"""

from typing import NamedTuple

import numpy as np

from mfsgrp_cli.solvers.compiled import compiled
from mfsgrp_cli.solvers.design import Blocks

# Steps that an Anderson extrapolation combines: few, since successive steps are nearly parallel.
HISTORY = 6
# Added to that matrix's diagonal, as a share of it, so that parallel steps leave it invertible.
ANDERSON_RIDGE = 1e-10

# A check of the gap multiplies by all of X, so it waits until the sweeps meet only small KKT
# violations. It starts at a multiple of `tol`: the violations a sweep meets overstate those it
# leaves. It falls after each check, so that checks which fail come more rarely.
FIRST_CHECK = 3
NEXT_CHECK = 0.6
# A check comes after this many sweeps regardless, since only a check admits a missed block.
SWEEPS_BETWEEN_CHECKS = 4 * HISTORY

NEWTON_TOL = 1e-6  # of the last step; convergence is quadratic, so the error left is far smaller
MAX_NEWTON_STEPS = 100  # only a backstop: a few are enough

# Park and Miller's generator. It needs no state but one integer, so every run shuffles alike.
MULTIPLIER = 48271
MODULUS = 2**31 - 1


class Penalty(NamedTuple):
    """The penalties that depend on λ: Σⱼ tⱼ‖bⱼ‖ + ½ mu ‖b‖²."""

    t: np.ndarray  # (G,) λ(1−α)wⱼ, infinite for a group that is excluded
    mu: float  # 2λα


class Point(NamedTuple):
    """Coefficients, with the two products of them that are kept current."""

    b: np.ndarray  # (D,) the coefficients
    bend: np.ndarray  # (D,) curvature times b
    r: np.ndarray  # (n,) the residual y − Xᵀb


@compiled
def _point_in(state: np.ndarray, size: int) -> Point:
    """Views of a state, (2D + n,), where D is `size`."""
    return Point(state[:size], state[size : 2 * size], state[2 * size :])


@compiled
def _inner(u: np.ndarray, v: np.ndarray) -> float:
    """uᵀv, for vectors of one length."""
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source` for vectors, which numba compiles and runs far more slowly."""
    for i in range(len(target)):
        target[i] = source[i]


@compiled
def _objective(starts: np.ndarray, penalty: Penalty, point: Point) -> float:
    """½ (‖r‖² + bᵀbend + mu ‖b‖²) + Σⱼ tⱼ‖bⱼ‖. `starts` is (G + 1,)."""
    t, mu = penalty
    b, bend, r = point
    value = 0.5 * (_inner(r, r) + _inner(b, bend) + mu * _inner(b, b))
    for j in range(len(t)):
        block = b[starts[j] : starts[j + 1]]
        squared = _inner(block, block)
        if squared > 0:  # an excluded group has an infinite weight
            value += t[j] * np.sqrt(squared)
    return value


@compiled
def relative_gap(
    starts: np.ndarray, y: np.ndarray, penalty: Penalty, point: Point, pull: np.ndarray
) -> float:
    """The duality gap over the objective: an upper bound on the relative excess of the point.

    starts: (G + 1,).  y: (n,).  pull: (D,), at the point.

    Two dual points are tried. The first takes every quadratic term as extra rows of a lasso and
    shrinks the residual until it is feasible. The second needs mu > 0 and uses the elastic net's
    own conjugate.
    """
    t, mu = penalty
    b, bend, r = point
    shrink = 1.0  # the largest factor that brings every ‖pullⱼ − mu bⱼ‖ within tⱼ
    conjugate = 0.0  # Σⱼ (‖pullⱼ‖ − tⱼ)₊²
    for j in range(len(t)):
        block_pull = pull[starts[j] : starts[j + 1]]
        block = b[starts[j] : starts[j + 1]]
        plain = 0.0
        ridged = 0.0
        for k in range(len(block_pull)):
            plain += block_pull[k] ** 2
            ridged += (block_pull[k] - mu * block[k]) ** 2
        if np.sqrt(ridged) > t[j]:
            shrink = min(shrink, t[j] / np.sqrt(ridged))
        conjugate += max(np.sqrt(plain) - t[j], 0.0) ** 2

    fit = _inner(y, r)
    quadratic = _inner(r, r) + _inner(b, bend)
    dual = shrink * fit - 0.5 * shrink**2 * (quadratic + mu * _inner(b, b))
    if mu > 0:
        dual = max(dual, fit - 0.5 * quadratic - 0.5 * conjugate / mu)

    primal = _objective(starts, penalty, point)
    if primal == 0:
        return 0.0
    return max(primal - dual, 0.0) / primal


@compiled
def _minimise_block(q: np.ndarray, h: np.ndarray, mu: float, t: float, norm: float) -> None:
    """Overwrite q with the minimiser of ½ bᵀdiag(h + mu)b − qᵀb + t‖b‖.

    q, h: (size,), for one block.  norm: a guess of ‖b‖.

    The minimiser is q·s / ((h + mu)s + t), where its norm s solves Σ q² / ((h + mu)s + t)² = 1.
    The inverse square root of that sum is concave in s and nearly linear, so Newton's method
    needs a few steps.
    """
    if _inner(q, q) <= t * t:
        for k in range(len(q)):
            q[k] = 0.0
        return
    for _ in range(MAX_NEWTON_STEPS):
        total = 0.0
        slope = 0.0
        for k in range(len(q)):
            inverse = 1.0 / ((h[k] + mu) * norm + t)
            term = (q[k] * inverse) ** 2
            total += term
            slope += term * inverse * (h[k] + mu)
        step = total * (np.sqrt(total) - 1.0) / slope
        norm = max(norm + step, 0.0)
        if abs(step) <= NEWTON_TOL * norm:
            break
    for k in range(len(q)):
        q[k] *= norm / ((h[k] + mu) * norm + t)


@compiled
def shrink_blocks(
    starts: np.ndarray, q: np.ndarray, h: np.ndarray, mu: float, t: np.ndarray
) -> np.ndarray:
    """The b, (D,), that minimises ½ bᵀdiag(h + mu)b − qᵀb + Σⱼ tⱼ‖bⱼ‖: a proximal step.

    starts: (G + 1,).  q, h: (D,).  t: (G,).
    """
    b = q.copy()
    for j in range(len(t)):
        lo, hi = starts[j], starts[j + 1]
        _minimise_block(b[lo:hi], h[lo:hi], mu=mu, t=t[j], norm=0.0)
    return b


@compiled
def _sweep(blocks: Blocks, order: np.ndarray, penalty: Penalty, point: Point) -> float:
    """Minimise over each block in turn, changing the point in place.

    order: (at most G,) the blocks to visit.

    Returns the worst relative KKT violation met on the way. This is the innermost loop, so its
    steps share their scratch arrays and stay in one function.
    """
    t, mu = penalty
    b, bend, r = point
    X = blocks.X
    starts = blocks.starts
    widest = starts[-1] - starts[-2]  # blocks are stored by size
    narrow_r = np.empty(len(r), X.dtype)
    fit_change = np.empty(len(r), X.dtype)
    narrow_scratch = np.empty(widest, X.dtype)
    scratch = np.empty(widest)
    _copy(r, narrow_r)
    worst = 0.0
    for j in order:
        lo, hi = starts[j], starts[j + 1]
        size = hi - lo
        block = b[lo:hi]
        h = blocks.hessian[lo:hi]
        block_bend = bend[lo:hi]
        q = scratch[:size]
        narrow = narrow_scratch[:size]

        # With the other blocks held, the smooth terms are ½ bᵀdiag(h)b − qᵀb, or lie below it.
        np.dot(X[lo:hi], narrow_r, narrow)
        squared = 0.0
        for k in range(size):
            pull = narrow[k] - block_bend[k]
            squared += (pull - mu * block[k]) ** 2
            q[k] = pull + h[k] * block[k]
        worst = max(worst, np.sqrt(squared) / t[j] - 1.0)

        # q becomes the new block.
        norm = np.sqrt(_inner(block, block))
        _minimise_block(q, h, mu=mu, t=t[j], norm=norm)
        if norm == 0 and _inner(q, q) == 0:  # it was zero, and stays so
            continue

        # Take the step, and take its effect out of the residual.
        for k in range(size):
            narrow[k] = q[k] - block[k]
            block[k] = q[k]
        np.dot(narrow, X[lo:hi], fit_change)
        for i in range(len(r)):
            r[i] -= fit_change[i]
            narrow_r[i] = r[i]

        # The block's bend is RᵀR times it.
        if len(blocks.roots):
            root = blocks.roots[blocks.root_starts[j] : blocks.root_starts[j + 1]]
            curved = len(root) // size
            R = root.reshape(curved, size)
            np.dot(R, block, scratch[:curved])
            np.dot(scratch[:curved], R, block_bend)
    return worst


@compiled
def _anderson_weights(history: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """Weights, (HISTORY,), and their sum. Divided by it, they give the shortest mean of the steps.

    history: (HISTORY + 1, 2D + n) states, oldest first.  size: D.

    With the steps of b as the rows of S, the weights solve SSᵀw = 1.
    """
    count = len(history) - 1
    steps = np.empty((count, size))
    for i in range(count):
        for k in range(size):
            steps[i, k] = history[i + 1, k] - history[i, k]
    gram = np.dot(steps, steps.T)
    weights = np.ones(count)
    for i in range(count):
        gram[i, i] *= 1 + ANDERSON_RIDGE

    # Gaussian elimination, without pivots: the matrix is tiny and positive definite.
    for i in range(count):
        for other in range(count):
            if other != i:
                factor = gram[other, i] / gram[i, i]
                weights[other] -= factor * weights[i]
                for k in range(count):
                    gram[other, k] -= factor * gram[i, k]
    total = 0.0
    for i in range(count):
        weights[i] /= gram[i, i]
        total += weights[i]
    return weights, total


@compiled
def _extrapolate(
    starts: np.ndarray, penalty: Penalty, history: np.ndarray, state: np.ndarray
) -> None:
    """Overwrite `state` with Anderson's combination of the last states, if the objective falls.

    starts: (G + 1,).  history: (HISTORY + 1, 2D + n), oldest first.  state: (2D + n,), the last.
    """
    size = starts[-1]
    weights, total = _anderson_weights(history, size)
    trial = np.empty(len(state))
    _copy(state, trial)
    for i in range(len(weights) - 1):  # as differences from the last state, which round far less
        for k in range(len(state)):
            trial[k] += weights[i] / total * (history[i + 1, k] - state[k])
    before = _objective(starts, penalty, _point_in(state, size))
    after = _objective(starts, penalty, _point_in(trial, size))
    if after < before:
        _copy(trial, state)


@compiled
def _shuffle(order: np.ndarray, seed: int) -> int:
    """Shuffle a vector in place, and return the next seed.

    Neighbouring regions are correlated, and visiting them in atlas order converges several times
    slower.
    """
    for i in range(len(order) - 1, 0, -1):
        seed = seed * MULTIPLIER % MODULUS
        other = seed % (i + 1)
        order[i], order[other] = order[other], order[i]
    return seed


@compiled
def _working_set(
    starts: np.ndarray, b: np.ndarray, pull: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """The blocks, (at most G,), that are non-zero or whose pull has a norm over their limit.

    starts: (G + 1,).  b, pull: (D,).  limits: (G,).
    """
    chosen = np.empty(len(limits), np.int64)
    count = 0
    for j in range(len(limits)):
        block_pull = pull[starts[j] : starts[j + 1]]
        block = b[starts[j] : starts[j + 1]]
        if _inner(block, block) > 0 or np.sqrt(_inner(block_pull, block_pull)) > limits[j]:
            chosen[count] = j
            count += 1
    return chosen[:count]


@compiled
def _update_pull(X: np.ndarray, point: Point, pull: np.ndarray) -> None:
    """Overwrite `pull`, (D,), with Xr − bend. X is (D, n)."""
    _, bend, r = point
    narrow_r = np.empty(len(r), X.dtype)
    narrow_pull = np.empty(len(pull), X.dtype)
    _copy(r, narrow_r)
    np.dot(X, narrow_r, narrow_pull)
    for k in range(len(pull)):
        pull[k] = narrow_pull[k] - bend[k]


@compiled
def descend(
    blocks: Blocks,
    y: np.ndarray,
    penalty: Penalty,
    state: np.ndarray,
    pull: np.ndarray,
    screen: np.ndarray,
    tol: float,
    max_sweeps: int,
    seed: int,
) -> float:
    """Improve `state` in place, at one λ, until the gap is within `tol`. Returns the gap.

    y: (n,).  state: (2D + n,).  pull: (D,), current on entry and on return.  screen: (G,).

    The first sweeps visit the blocks that are non-zero or whose pull exceeds `screen` (the strong
    rule). Each check of the gap is also a KKT check, which admits the blocks that it missed.
    """
    starts = blocks.starts
    point = _point_in(state, len(pull))
    history = np.empty((HISTORY + 1, len(state)))
    stored = 0  # rows of `history` in use
    sweeps = 0
    gap = np.inf
    limits = screen
    worth_checking = FIRST_CHECK * tol
    while gap > tol and sweeps < max_sweeps:
        order = _working_set(starts, point.b, pull, limits)
        for done in range(SWEEPS_BETWEEN_CHECKS):
            if stored == HISTORY + 1:
                _extrapolate(starts, penalty, history, state)
                stored = 0
            if stored == 0 or done == 0:  # extrapolation works best between sweeps in one order
                seed = _shuffle(order, seed)
            worst = _sweep(blocks, order, penalty, point)
            _copy(state, history[stored])
            stored += 1
            sweeps += 1
            if worst <= worth_checking or sweeps >= max_sweeps:
                break
        _update_pull(blocks.X, point, pull)
        gap = relative_gap(starts, y, penalty, point, pull)
        limits = penalty.t
        worth_checking *= NEXT_CHECK
    return gap
