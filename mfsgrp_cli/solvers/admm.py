"""ADMM along a path of λ, in each group's Karhunen-Loève coordinates.

The paper puts curvature in the β step. Here it joins the other penalties in the γ step: γ is the
answer, and an error of γ in a stiff direction would otherwise take tens of thousands of steps to
leave the objective. It also lets one eigendecomposition serve every ρ, so ρ can be balanced by
the residuals.
"""

import numpy as np

from mfsgrp_cli.solvers.design import Design
from mfsgrp_cli.solvers.kernels import Penalty, Point, relative_gap, shrink_blocks

# At one λ. It only ends a problem that will not converge, and the gap then shows the miss.
MAX_STEPS = 50_000
# Steps between checks of the gap, which costs about as much as a step.
CHECK_EVERY = 10
# Over-relaxation. Values near 1.5 usually speed ADMM up, and at 2 it need not converge.
RELAXATION = 1.6
# ρ is left alone while the residuals are within this factor of each other, so that it settles.
BALANCED_WITHIN = 3
# The largest factor by which ρ changes at once: one step's residuals are a rough guide.
MAX_RHO_CHANGE = 5


class Admm:
    """Splits β = γ, with the loss on β and the penalties on γ. Solves at one λ after another.

    y: (n,) centred.  curvature: (m,).  weights: (G,).  precision: unused, as all is double.
    """

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        *,
        curvature: np.ndarray,
        weights: np.ndarray,
        precision: float,
    ) -> None:
        blocks, self.rotations = design.layout(np.zeros_like(curvature), np.float64, majorise=False)
        size = len(blocks.X)
        self._X = blocks.X  # (D, n)
        self._starts = blocks.starts
        self._weights = weights[design.block_groups]
        self._y = y / np.sqrt(len(y))
        self._curvature = np.tile(curvature, size // len(curvature))  # (D,), before rotation
        self._correlation = self._X @ self._y
        self._gamma = np.zeros(size)
        self._dual = self._correlation.copy()  # ρ·u, which is optimal at γ = 0
        self._rho = float(blocks.hessian.mean())  # on the scale of the loss's own curvature
        self._W, self._eigenvalues = _orthogonal_factor(self._X)

    def solve(self, penalty: float, mu: float, tol: float) -> tuple[np.ndarray, float]:
        """Rotated coefficients (D,) and the relative gap, at λ(1−α) = `penalty` and 2λα = `mu`."""
        t = penalty * self._weights
        next_balance = CHECK_EVERY
        for step in range(1, MAX_STEPS + 1):
            rho = self._rho
            before = self._gamma

            # β minimises the loss, held near γ.
            beta = self._solve_shifted(self._correlation + rho * before - self._dual, rho)

            # γ minimises the penalties, held near β.
            relaxed = RELAXATION * beta + (1 - RELAXATION) * before
            target = self._dual + rho * relaxed
            shrunk = shrink_blocks(
                self._starts, q=self._unrotate(target), h=self._curvature, mu=rho + mu, t=t
            )
            self._gamma = self._rotate(shrunk)

            # The dual gathers what still parts them.
            self._dual = target - rho * self._gamma

            if step % CHECK_EVERY == 0 or step == MAX_STEPS:
                bend = self._rotate(self._curvature * shrunk)
                gap = self._gap(Penalty(t=t, mu=mu), bend)
                if gap <= tol:
                    break
            if step == next_balance:  # ever more rarely: ADMM converges once ρ stops changing
                next_balance *= 2
                self._balance(beta, before)
        return self._gamma, gap

    def _solve_shifted(self, rhs: np.ndarray, rho: float) -> np.ndarray:
        """(XXᵀ + ρI)⁻¹ rhs, both (D,), by Woodbury's identity."""
        along_columns = rhs @ self._W / (self._eigenvalues + rho)
        return (rhs - self._W @ along_columns) / rho

    def _gap(self, penalty: Penalty, bend: np.ndarray) -> float:
        """The relative gap at γ. bend: (D,) curvature times γ."""
        r = self._y - self._gamma @ self._X
        point = Point(b=self._gamma, bend=bend, r=r)
        pull = self._X @ r - bend
        return relative_gap(self._starts, self._y, penalty=penalty, point=point, pull=pull)

    def _balance(self, beta: np.ndarray, before: np.ndarray) -> None:
        """Move ρ so that the primal and dual residuals, each relative to its variable, are alike.

        beta: (D,).  before: (D,) the γ of the step before.
        """
        norm = np.linalg.norm
        # Both are multiplied by ‖β‖·‖dual‖, so that nothing is divided by zero.
        primal = norm(beta - self._gamma) * norm(self._dual)
        dual = self._rho * norm(self._gamma - before) * norm(beta)
        if not (primal > 0 and dual > 0):
            return
        ratio = primal / dual
        if not 1 / BALANCED_WITHIN < ratio < BALANCED_WITHIN:
            self._rho *= float(np.clip(np.sqrt(ratio), 1 / MAX_RHO_CHANGE, MAX_RHO_CHANGE))

    def _unrotate(self, values: np.ndarray) -> np.ndarray:
        """(D,) values, into the coordinates where curvature is diagonal."""
        if not self._curvature.any():  # without curvature, any coordinates will do
            return values
        return _multiply_blocks(self.rotations, values)

    def _rotate(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `_unrotate`."""
        if not self._curvature.any():
            return values
        return _multiply_blocks([V.transpose(0, 2, 1) for V in self.rotations], values)


def _orthogonal_factor(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W, (D, k), with orthogonal columns and WWᵀ = XXᵀ, and their squared norms, (k,).

    X: (D, n). The smaller of XᵀX and XXᵀ is decomposed, so k = min(D, n).
    """
    size, n = X.shape
    if n < size:
        eigenvalues, vectors = np.linalg.eigh(X.T @ X)
        return X @ vectors, np.maximum(eigenvalues, 0)
    eigenvalues, vectors = np.linalg.eigh(X @ X.T)
    eigenvalues = np.maximum(eigenvalues, 0)
    return vectors * np.sqrt(eigenvalues), eigenvalues


def _multiply_blocks(matrices: list[np.ndarray], values: np.ndarray) -> np.ndarray:
    """Each block of `values`, (D,), times its matrix. matrices: a (count, size, size) a size."""
    products = []
    at = 0
    for V in matrices:
        count, size, _ = V.shape
        part = values[at : at + count * size].reshape(count, size, 1)
        products.append((V @ part).ravel())
        at += count * size
    return np.concatenate(products)
