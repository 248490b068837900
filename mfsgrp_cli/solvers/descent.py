"""Block descent along a path of λ: exact block minimisation, or the paper's groupwise majorisation (GMD)."""

import math

import numpy as np

from mfsgrp_cli.solvers.design import Design
from mfsgrp_cli.solvers.kernels import descend

SINGLE_PRECISION_TOL = 1e-4  # at looser tolerances the design is held in single precision
MOMENTUM = 0.9  # the share of the last move along the path that a warm start repeats; 1 amplifies its error
MAX_SWEEPS = 20_000


class BlockDescent:
    """Solves at one λ after another, each from a warm start."""

    majorise = False

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        curvature: np.ndarray,
        weights: np.ndarray,
        precision: float,
    ) -> None:
        dtype = np.float32 if precision >= SINGLE_PRECISION_TOL else np.float64
        self._rounding = 100 * float(
            np.finfo(dtype).eps
        )  # added to the gap, so that it stays a bound
        self._blocks, self.rotations = design.layout(curvature, dtype, self.majorise)
        self._weights = weights[design.block_groups]
        self._y = y / np.sqrt(len(y))
        self._size = len(self._blocks.X)
        pull = self._blocks.X @ self._y.astype(dtype)
        # pull, b, bend and r: all are affine in b, so a warm start extrapolates them together.
        self._state = np.concatenate([pull, np.zeros(2 * self._size), self._y])
        self._before = self._state
        norms = np.sqrt(np.add.reduceat(self._state[: self._size] ** 2, self._blocks.starts[:-1]))
        self._penalties = [float(np.max(norms / self._weights))] * 2

    def solve(self, penalty: float, mu: float, tol: float) -> tuple[np.ndarray, float]:
        """Rotated coefficients and the relative gap, at λ(1−α) = `penalty` and 2λα = `mu`."""
        older, last = self._penalties[-2:]
        stride = (
            min(math.log(last / penalty) / math.log(older / last), 1)
            if older > last > penalty
            else 0
        )
        state = self._state - self._before
        state *= MOMENTUM * stride
        state += self._state
        # The strong rule allows for the pull's change along the path; an extrapolated pull has made that move.
        screen = max(penalty - (1 - MOMENTUM * stride) * (last - penalty), 1e-300)
        gap = descend(
            self._blocks,
            self._y,
            penalty * self._weights,
            mu,
            screen * self._weights,
            max(tol - self._rounding, tol / 2),
            MAX_SWEEPS,
            len(self._penalties),
            state[self._size :],
            state[: self._size],
        )
        self._before, self._state = self._state, state
        self._penalties.append(penalty)
        return state[self._size : 2 * self._size], gap + self._rounding


class Majorisation(BlockDescent):
    """GMD: the same sweeps, strong rule and KKT check, with each block's covariance replaced by γⱼ·I."""

    majorise = True
