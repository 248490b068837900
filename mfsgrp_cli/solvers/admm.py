"""ADMM along a path of λ, in each group's Karhunen-Loève coordinates, with ρ balanced by the residuals.

The paper puts curvature in the β step. Here it joins the other penalties in the γ step: γ is the answer, and
an error of γ in a stiff direction would otherwise take tens of thousands of steps to leave the objective. It
also lets one eigendecomposition serve every ρ.
"""

import numpy as np

from mfsgrp_cli.solvers.design import Design
from mfsgrp_cli.solvers.kernels import relative_gap, shrink_blocks

MAX_STEPS = 50_000
CHECK_EVERY = 10
RELAXATION = 1.6


class Admm:
    """Splits β = γ, with the loss on β and the penalties on γ. Solves at one λ after another."""

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        curvature: np.ndarray,
        weights: np.ndarray,
        precision: float,
    ) -> None:
        blocks, self.rotations = design.layout(np.zeros_like(curvature), np.float64, False)
        self._X, self._starts = X, _ = blocks.X, blocks.starts
        self._weights = weights[design.block_groups]
        self._y = y / np.sqrt(len(y))
        self._curvature = np.tile(curvature, len(X) // len(curvature))
        self._correlation = X @ self._y
        self._gamma = np.zeros(len(X))
        self._dual = self._correlation.copy()  # ρ·u, which is optimal at γ = 0
        self._rho = float(blocks.hessian.mean())
        # XXᵀ = WWᵀ with orthogonal columns, found through the smaller of the n × n and D × D forms.
        wide = X.shape[1] < len(X)
        values, vectors = np.linalg.eigh(X.T @ X if wide else X @ X.T)
        self._values = np.maximum(values, 0)
        self._W = X @ vectors if wide else vectors * np.sqrt(self._values)

    def solve(self, penalty: float, mu: float, tol: float) -> tuple[np.ndarray, float]:
        """Rotated coefficients and the relative gap, at λ(1−α) = `penalty` and 2λα = `mu`."""
        t, next_balance = penalty * self._weights, CHECK_EVERY
        for step in range(1, MAX_STEPS + 1):
            rho, before = self._rho, self._gamma
            rhs = self._correlation + rho * before - self._dual
            beta = (rhs - self._W @ (rhs @ self._W / (self._values + rho))) / rho
            point = self._dual + rho * (RELAXATION * beta + (1 - RELAXATION) * before)
            shrunk = shrink_blocks(self._starts, self._turn(point), self._curvature, rho + mu, t)
            self._gamma = self._turn(shrunk, back=True)
            self._dual = point - rho * self._gamma
            if step % CHECK_EVERY == 0 or step == MAX_STEPS:
                gap = self._gap(t, mu, self._turn(self._curvature * shrunk, back=True))
                if gap <= tol:
                    break
            if step == next_balance:  # ever more rarely: ADMM converges once ρ stops changing
                next_balance *= 2
                self._balance(beta, before)
        return self._gamma, gap

    def _gap(self, t: np.ndarray, mu: float, bend: np.ndarray) -> float:
        r = self._y - self._gamma @ self._X
        return relative_gap(self._starts, self._y, t, mu, self._gamma, r, bend, self._X @ r - bend)

    def _balance(self, beta: np.ndarray, before: np.ndarray) -> None:
        """Move ρ so that the primal and dual residuals, each relative to its variable, are alike."""
        norm = np.linalg.norm
        primal = norm(beta - self._gamma) * norm(self._dual)
        dual = self._rho * norm(self._gamma - before) * norm(beta)
        if primal > 0 and dual > 0 and not 1 / 3 < primal / dual < 3:
            self._rho *= float(np.clip(np.sqrt(primal / dual), 0.2, 5))

    def _turn(self, values: np.ndarray, back: bool = False) -> np.ndarray:
        """Into the coordinates where curvature is diagonal, or back. Without curvature any will do."""
        if not self._curvature.any():
            return values
        parts, at = [], 0
        for V in self.rotations:
            part = values[at : at + V.shape[0] * V.shape[1]].reshape(*V.shape[:2], 1)
            parts.append(((V.transpose(0, 2, 1) if back else V) @ part).ravel())
            at += part.size
        return np.concatenate(parts)
