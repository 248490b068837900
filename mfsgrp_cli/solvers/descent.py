"""Block descent along a path of λ: exact, or by the paper's groupwise majorisation (GMD)."""

import math

import numpy as np

from mfsgrp_cli.solvers.design import Design
from mfsgrp_cli.solvers.kernels import Penalty, descend

# From this tolerance up the design is held in single precision, which halves what a sweep reads.
SINGLE_PRECISION_TOL = 1e-4
# Machine epsilons added to the gap, so that it stays a bound. In single precision they come to
# about a tenth of SINGLE_PRECISION_TOL.
ROUNDING_EPSILONS = 100
# The share of the last move along the path that a warm start repeats; 1 amplifies its error.
MOMENTUM = 0.9
# The screen stays positive, or an excluded group's infinite weight would make it NaN.
SMALLEST_SCREEN = 1e-300
# At one λ. It only ends a problem that will not converge, and the gap then shows the miss.
MAX_SWEEPS = 20_000


class BlockDescent:
    """Solves at one λ after another, each from a warm start.

    y: (n,) centred.  curvature: (m,).  weights: (G,).  precision: the smallest `tol` to come.
    """

    majorise = False

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        *,
        curvature: np.ndarray,
        weights: np.ndarray,
        precision: float,
    ) -> None:
        dtype = np.float32 if precision >= SINGLE_PRECISION_TOL else np.float64
        self._rounding = ROUNDING_EPSILONS * float(np.finfo(dtype).eps)
        self._blocks, self.rotations = design.layout(curvature, dtype, majorise=self.majorise)
        self._weights = weights[design.block_groups]
        self._y = y / np.sqrt(len(y))
        self._size = len(self._blocks.X)

        # A solution is pull, b, bend and r, end to end: (3D + n,). All are affine in b, so a warm
        # start extrapolates them together. The path starts from b = 0.
        pull = self._blocks.X @ self._y.astype(dtype)
        zeros = np.zeros(self._size)
        self._last = np.concatenate([pull, zeros, zeros, self._y])
        self._older = self._last

        # Each λ(1−α) so far. The two starting solutions count as found where the path begins.
        squared_pull = self._last[: self._size] ** 2
        pull_norms = np.sqrt(np.add.reduceat(squared_pull, self._blocks.starts[:-1]))
        largest = float(np.max(pull_norms / self._weights))
        self._penalties = [largest, largest]

    def solve(self, penalty: float, mu: float, tol: float) -> tuple[np.ndarray, float]:
        """Rotated coefficients (D,) and the relative gap, at λ(1−α) = `penalty` and 2λα = `mu`."""
        older_penalty, last_penalty = self._penalties[-2:]
        momentum = MOMENTUM * _stride(older_penalty, last_penalty, penalty)
        solution = self._last - self._older
        solution *= momentum
        solution += self._last
        pull = solution[: self._size]
        state = solution[self._size :]

        # The strong rule allows for the pull's change along the path. An extrapolated pull has
        # made part of that move already.
        allowance = (1 - momentum) * (last_penalty - penalty)
        screen = max(penalty - allowance, SMALLEST_SCREEN)

        gap = descend(
            self._blocks,
            self._y,
            penalty=Penalty(t=penalty * self._weights, mu=mu),
            state=state,
            pull=pull,
            screen=screen * self._weights,
            tol=max(tol - self._rounding, tol / 2),  # room for rounding, but never all of `tol`
            max_sweeps=MAX_SWEEPS,
            seed=len(self._penalties),
        )
        self._older = self._last
        self._last = solution
        self._penalties.append(penalty)
        return state[: self._size], gap + self._rounding


class Majorisation(BlockDescent):
    """GMD: the same sweeps, strong rule and KKT check, with γⱼ·I for each block's covariance."""

    majorise = True


def _stride(older: float, last: float, penalty: float) -> float:
    """The coming step in log λ over the one before, at most 1. It is 0 unless both go down."""
    if older > last > penalty:
        return min(math.log(last / penalty) / math.log(older / last), 1)
    return 0
