"""One sweep of block descent, for many columns in one pass over the design.

With the other blocks held, a column steps to the minimum of a model in which `Hessians` stand in
for its own. The step's true curvature is then known, and where the model understated it too far,
the step is shortened. So every step lowers the objective, whatever the stand-in, and the stand-in
decides only how soon the optimum is reached.
"""

from typing import NamedTuple

import numpy as np

from mfsgrp_cli.solvers.compiled import compiled, piece
from mfsgrp_cli.solvers.kernels.blocks import (
    Scratch,
    block_changes,
    block_pulls,
    load_residuals,
    project_change,
    store_residuals,
    take_change,
)
from mfsgrp_cli.solvers.kernels.products import SPARE, combine, inner
from mfsgrp_cli.solvers.kernels.records import VECTOR, Hessians, Matrix, Penalties, Views
from mfsgrp_cli.solvers.kernels.shrinkage import shrunk_norm

# A whole step lowers the objective while its true curvature is under twice the model's.
MOST_UNDERSTATED = 1.8


class Turning(NamedTuple):
    """Room to take K columns into a block's eigenvectors V, and back."""

    pairs: np.ndarray  # (2 · slots, widest block) each column's pull, and then its b
    turned: np.ndarray  # (2 · slots, largest rank) Vᵀ times those
    within: np.ndarray  # (slots, largest rank) the new b's part in V, beyond its part in the rest
    q: np.ndarray  # (largest rank + 1,)
    rest_factors: np.ndarray  # (slots,) what the rest of q is multiplied by
    curvatures: np.ndarray  # (slots,) the model's, along V, beyond that of the rest
    worst: np.ndarray  # (K,) by column: the worst relative KKT violation of the sweep


def make_turning(hessians: Hessians, matrix: Matrix, count: int) -> Turning:
    slots = count + SPARE
    widest = np.diff(matrix.starts).max() + SPARE
    rank = hessians.values.shape[1] + SPARE
    return Turning(
        pairs=np.zeros((2 * slots, widest)),
        turned=np.zeros((2 * slots, rank)),
        within=np.zeros((slots, rank)),
        q=np.zeros(rank),
        rest_factors=np.zeros(slots),
        curvatures=np.zeros(slots),
        worst=np.zeros(slots),
    )


@piece
def _keep_moving(
    penalties: Penalties,
    blocks: np.ndarray,
    j: int,
    chosen: np.ndarray,
    pull: np.ndarray,
    turning: Turning,
) -> int:
    """Drop from `chosen` the columns whose block is zero and stays so. Returns how many are left.

    blocks: (K, size) block j of every column. Those left get their `turning.pairs`.
    """
    size = blocks.shape[1]
    pairs = turning.pairs
    count = 0
    for slot, c in enumerate(chosen):
        for k in range(size):
            pairs[2 * count, k] = pull[slot, k]
            pairs[2 * count + 1, k] = blocks[c, k]
        mu = penalties.mu[c]
        t = penalties.t[c, j]
        squared_pull = 0.0
        squared_b = 0.0
        for k in range(size):
            b = pairs[2 * count + 1, k]
            squared_pull += (pull[slot, k] - mu * b) ** 2
            squared_b += b**2
        excess = np.sqrt(squared_pull) - t
        if squared_b == 0 and excess <= 0:
            continue
        violation = excess / t
        if t == 0:  # ridge: its gap is the sum of squared pulls over mu
            violation = squared_pull / (mu * mu * squared_b)
        turning.worst[c] = max(turning.worst[c], violation)
        chosen[count] = c
        count += 1
    return count


@piece
def _minimise_model(
    h: np.ndarray, size: int, mu: float, t: float, slot: int, turning: Turning
) -> None:
    """One column's new block, as `turning.within` and `turning.rest_factors`.

    h: (rank + 1,), which ends with the rest. The model is ½ bᵀHb − qᵀb, with q = pull + Hb.
    """
    rank = len(h) - 1
    rest = h[rank]
    pairs, turned = turning.pairs, turning.turned
    pull, b = 2 * slot, 2 * slot + 1
    q = turning.q[: rank + 1]

    # All that lies outside V shrinks alike, so its length stands in for it.
    outside = 0.0
    squared_b = 0.0
    for k in range(size):
        outside += (pairs[pull, k] + rest * pairs[b, k]) ** 2
        squared_b += pairs[b, k] ** 2
    for k in range(rank):
        outside -= (turned[pull, k] + rest * turned[b, k]) ** 2
    for k in range(rank):
        q[k] = turned[pull, k] + h[k] * turned[b, k]
    q[rank] = np.sqrt(max(outside, 0.0)) if rank < size else 0.0

    norm = shrunk_norm(q, h, mu, t, np.sqrt(squared_b))
    if norm == 0:
        t = 1.0  # any will do but ridge's zero
    rest_factor = norm / ((rest + mu) * norm + t) if rank < size else 0.0
    for k in range(rank):
        q[k] *= norm / ((h[k] + mu) * norm + t)
        turning.within[slot, k] = q[k] - rest_factor * (turned[pull, k] + rest * turned[b, k])
    curvature = 0.0
    for k in range(rank):
        curvature += (h[k] - rest) * (q[k] - turned[b, k]) ** 2
    turning.rest_factors[slot] = rest_factor
    turning.curvatures[slot] = curvature


@piece
def _propose_steps(
    hessians: Hessians,
    penalties: Penalties,
    j: int,
    size: int,
    chosen: np.ndarray,
    step: np.ndarray,
    turning: Turning,
) -> None:
    """Each chosen column's `step`, (slots, size), and the model's curvature along it."""
    lo, hi = hessians.starts[j], hessians.starts[j + 1]
    rank = hessians.ranks[j]
    shape = size + -size % VECTOR, rank + -rank % VECTOR
    h = hessians.values[j, : rank + 1]
    rest = h[rank]
    pairs = turning.pairs
    V = hessians.vectors[lo:hi].reshape(shape)[:size]
    Vt = hessians.transposes[lo:hi].reshape(shape[::-1])[:rank]
    combine(V, pairs, 2 * len(chosen), turning.turned)
    for slot, c in enumerate(chosen):
        _minimise_model(h, size, penalties.mu[c], penalties.t[c, j], slot, turning)
    combine(Vt, turning.within, len(chosen), step)
    for slot in range(len(chosen)):
        rest_factor = turning.rest_factors[slot]
        for k in range(size):
            b = pairs[2 * slot + 1, k]
            new = step[slot, k] + rest_factor * (pairs[2 * slot, k] + rest * b)
            step[slot, k] = new - b
        squared = 0.0
        for k in range(size):
            squared += step[slot, k] ** 2
        turning.curvatures[slot] += rest * squared


@piece
def _safe_share(
    b: np.ndarray,
    step: np.ndarray,
    pull: np.ndarray,
    mu: float,
    t: float,
    modelled: float,
    true: float,
) -> float:
    """How much of a step to take, given the curvatures along it. The arrays are (size,)."""
    ridge = mu * inner(step, step)
    # A step to zero is taken whole if that is no worse, or the block would never get there.
    left = 0.0
    for k in range(len(b)):
        left += abs(b[k] + step[k])
    if left == 0 and inner(b, pull) + (true - ridge) / 2 <= t * np.sqrt(inner(b, b)):
        return 1.0
    return min((modelled + ridge) / (true + ridge), 1.0)


@piece
def _take_steps(
    views: Views,
    penalties: Penalties,
    state: np.ndarray,
    span: tuple[int, int, int],
    chosen: np.ndarray,
    scratch: Scratch,
    turning: Turning,
) -> None:
    """Move each chosen column's block, and its residual. `span` is the block's j, start and end."""
    j, lo, hi = span
    roughness = penalties.roughness[lo:hi]
    step = scratch.step
    for slot, c in enumerate(chosen):
        b = state[c, lo:hi]
        bend = 0.0
        for k in range(hi - lo):
            bend += roughness[k] * step[slot, k] ** 2
        true = project_change(views.of[c], slot, scratch) + penalties.lambda_der[c] * bend
        modelled = turning.curvatures[slot]
        share = 1.0
        if true > MOST_UNDERSTATED * modelled:
            share = _safe_share(
                b,
                step[slot, : hi - lo],
                turning.pairs[2 * slot],
                mu=penalties.mu[c],
                t=penalties.t[c, j],
                modelled=modelled,
                true=true,
            )
        for k in range(hi - lo):
            b[k] += share * step[slot, k]
        take_change(views.of[c], c, slot, share, scratch)


@compiled
def sweep(
    matrix: Matrix,
    views: Views,
    penalties: Penalties,
    hessians: Hessians,
    state: np.ndarray,
    columns: np.ndarray,
    order: np.ndarray,
    working: np.ndarray,
    scratch: Scratch,
    turning: Turning,
) -> None:
    """Visit the blocks in `order`, (G,), changing `state` and `turning.worst` of the `columns`.

    working: (K, G) whether a column visits a block.
    """
    load_residuals(views, state, columns, scratch)
    for c in columns:
        turning.worst[c] = 0.0
    room = np.empty(len(columns), np.int64)
    for j in order:
        count = 0
        for c in columns:
            room[count] = c
            count += working[c, j]
        if count == 0:
            continue
        lo, hi = matrix.starts[j], matrix.starts[j + 1]
        block_pulls(matrix, views, penalties, state, j, room[:count], scratch)
        count = _keep_moving(penalties, state[:, lo:hi], j, room[:count], scratch.pull, turning)
        if count == 0:
            continue
        chosen = room[:count]
        _propose_steps(hessians, penalties, j, hi - lo, chosen, scratch.step, turning)
        block_changes(matrix, views, j, chosen, scratch)
        _take_steps(views, penalties, state, (j, lo, hi), chosen, scratch, turning)
    store_residuals(views, state, columns, scratch)
