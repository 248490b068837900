"""Products with one block of the design, as each column's own view has it.

`chosen`, (count,), lists the columns at work. What belongs to `chosen[slot]` is in row `slot` of
the scratch arrays.
"""

from typing import NamedTuple

import numpy as np

from mfsgrp_cli.solvers.compiled import compiled
from mfsgrp_cli.solvers.kernels.products import SPARE, combine, correlate
from mfsgrp_cli.solvers.kernels.records import Matrix, Penalties, Views


class Scratch(NamedTuple):
    """Room for K columns, in the precision that they are to be solved in."""

    narrow_r: np.ndarray  # (K, n) by column: the residual, on the training rows alone
    narrow_step: np.ndarray  # (slots, widest block)
    narrow_change: np.ndarray  # (slots, n) of the fit, before its projection
    pull: np.ndarray  # (slots, widest block)
    step: np.ndarray  # (slots, widest block)
    along_basis: np.ndarray  # (directions,)


def make_scratch(matrix: Matrix, views: Views, dtype: type) -> Scratch:
    count = len(views.of)
    n = matrix.X.shape[1]
    by_coordinate = (count + SPARE, np.diff(matrix.starts).max() + SPARE)
    return Scratch(
        narrow_r=_aligned_zeros((count, n), dtype),
        narrow_step=np.zeros(by_coordinate, dtype),
        narrow_change=_aligned_zeros((count + SPARE, n), dtype),
        pull=np.zeros(by_coordinate),
        step=np.zeros(by_coordinate),
        along_basis=np.zeros(views.basis.shape[1]),
    )


def _aligned_zeros(shape: tuple[int, int], dtype: type) -> np.ndarray:
    """They start on a cache line, so that no vector load straddles two."""
    line = 64
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    raw = np.zeros(size + line, np.uint8)
    start = -raw.ctypes.data % line
    return raw[start : start + size].view(dtype).reshape(shape)


@compiled
def load_residuals(views: Views, state: np.ndarray, chosen: np.ndarray, scratch: Scratch) -> None:
    """Bring `scratch.narrow_r` up to date."""
    size = views.scale.shape[1]
    for c in chosen:
        r = state[c, size:]
        f = views.of[c]
        for i in range(len(r)):
            scratch.narrow_r[c, i] = views.mask[f, i] * r[i]


@compiled
def block_pulls(
    matrix: Matrix,
    views: Views,
    penalties: Penalties,
    state: np.ndarray,
    j: int,
    chosen: np.ndarray,
    scratch: Scratch,
) -> None:
    """Each chosen column's pull on block j, into `scratch.pull`."""
    lo, hi = matrix.starts[j], matrix.starts[j + 1]
    pull = scratch.pull
    correlate(matrix.X[lo:hi], scratch.narrow_r, chosen, scratch.step, pull)
    roughness = penalties.roughness[lo:hi]
    for slot, c in enumerate(chosen):
        f = views.of[c]
        for h in range(matrix.holed_starts[j], matrix.holed_starts[j + 1]):
            at_holes = 0.0
            for hole in range(matrix.hole_starts[h], matrix.hole_starts[h + 1]):
                at_holes += scratch.narrow_r[c, matrix.hole_rows[hole]]
            pull[slot, matrix.holed[h] - lo] += views.fills[f, h] * at_holes
        b = state[c, lo:hi]
        scale = views.scale[f, lo:hi]
        lambda_der = penalties.lambda_der[c]
        for k in range(hi - lo):
            pull[slot, k] = scale[k] * pull[slot, k] - lambda_der * roughness[k] * b[k]


@compiled
def block_changes(
    matrix: Matrix, views: Views, j: int, chosen: np.ndarray, scratch: Scratch
) -> None:
    """What each `scratch.step` of block j does to the fit, into `scratch.narrow_change`."""
    lo, hi = matrix.starts[j], matrix.starts[j + 1]
    narrow_step = scratch.narrow_step
    for slot, c in enumerate(chosen):
        scale = views.scale[views.of[c], lo:hi]
        for k in range(hi - lo):
            narrow_step[slot, k] = scale[k] * scratch.step[slot, k]
    combine(matrix.X[lo:hi], narrow_step, len(chosen), scratch.narrow_change)
    for slot, c in enumerate(chosen):
        for h in range(matrix.holed_starts[j], matrix.holed_starts[j + 1]):
            filled = views.fills[views.of[c], h] * narrow_step[slot, matrix.holed[h] - lo]
            for hole in range(matrix.hole_starts[h], matrix.hole_starts[h + 1]):
                scratch.narrow_change[slot, matrix.hole_rows[hole]] += filled


@compiled
def project_change(views: Views, c: int, slot: int, scratch: Scratch) -> float:
    """Fill `scratch.along_basis`, and return the squared length of the change that it leaves."""
    f = views.of[c]
    change = scratch.narrow_change
    n = change.shape[1]
    squared = 0.0
    for i in range(n):
        squared += (views.mask[f, i] * change[slot, i]) ** 2
    for q in range(len(scratch.along_basis)):
        along = 0.0
        for i in range(n):
            along += views.mask[f, i] * change[slot, i] * views.basis[f, q, i]
        scratch.along_basis[q] = along
        squared -= along**2
    return squared


@compiled
def take_change(
    views: Views, state: np.ndarray, c: int, slot: int, share: float, scratch: Scratch
) -> None:
    """Take a share of a change, as `project_change` left it, out of a column's residual."""
    f = views.of[c]
    r = state[c, views.scale.shape[1] :]
    for q in range(len(scratch.along_basis)):
        along = share * scratch.along_basis[q]
        for i in range(len(r)):
            r[i] += along * views.basis[f, q, i]
    for i in range(len(r)):
        r[i] -= share * scratch.narrow_change[slot, i]
        scratch.narrow_r[c, i] = views.mask[f, i] * r[i]


@compiled
def all_pulls(
    matrix: Matrix,
    views: Views,
    penalties: Penalties,
    state: np.ndarray,
    chosen: np.ndarray,
    scratch: Scratch,
    pulls: np.ndarray,
    norms: np.ndarray,
) -> None:
    """Overwrite the chosen rows of `pulls`, (K, D), and of their blocks' `norms`, (K, G)."""
    load_residuals(views, state, chosen, scratch)
    for j in range(len(matrix.starts) - 1):
        block_pulls(matrix, views, penalties, state, j, chosen, scratch)
        for slot, c in enumerate(chosen):
            pull = pulls[c, matrix.starts[j] : matrix.starts[j + 1]]
            squared = 0.0
            for k in range(len(pull)):
                pull[k] = scratch.pull[slot, k]
                squared += pull[k] ** 2
            norms[c, j] = np.sqrt(squared)


@compiled
def subtract_fits(
    matrix: Matrix, views: Views, state: np.ndarray, chosen: np.ndarray, scratch: Scratch
) -> None:
    """Take Zb out of the chosen columns' r. Where r was the response, it becomes the residual."""
    for j in range(len(matrix.starts) - 1):
        for slot, c in enumerate(chosen):
            b = state[c, matrix.starts[j] : matrix.starts[j + 1]]
            for k in range(len(b)):
                scratch.step[slot, k] = b[k]
        block_changes(matrix, views, j, chosen, scratch)
        for slot, c in enumerate(chosen):
            project_change(views, c, slot, scratch)
            take_change(views, state, c, slot, 1.0, scratch)
