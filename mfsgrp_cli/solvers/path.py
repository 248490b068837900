"""A path of solutions over λ, whichever solver finds them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mfsgrp_cli.defaults import SOLVERS
from mfsgrp_cli.errors import ConvergenceWarning
from mfsgrp_cli.solvers.design import Design
from mfsgrp_cli.solvers.direct import Direct

if TYPE_CHECKING:
    from mfsgrp_cli.solvers.admm import Admm
    from mfsgrp_cli.solvers.descent import BlockDescent


@dataclass(frozen=True)
class PathResult:
    """Solutions at each λ, in the order asked for."""

    lambdas: np.ndarray
    coef: np.ndarray  # (len(lambdas), p, m)
    gap: np.ndarray  # the duality gap over the objective
    converged: np.ndarray  # whether the gap is within the tolerance


class Path:
    """One problem, solved at falling values of λ. A caller may stop after any call of `advance`.

    `precision` is the smallest tolerance that will be asked for. An infinite weight excludes its group.
    """

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        *,
        alpha: float,
        curvature: np.ndarray,
        weights: np.ndarray,
        solver: str,
        precision: float,
    ) -> None:
        self._design, self._y, self._alpha, self._curvature = design, y, alpha, curvature
        self._weights, self._solver, self._precision = weights, solver, precision
        self.largest_penalty = design.largest_penalty(y, weights)

    @cached_property
    def _iterative(self) -> "BlockDescent | Admm":
        from mfsgrp_cli.solvers import (
            admm,
            descent,
        )  # numba is slow to import, and only workers solve

        kinds: dict[str, type[BlockDescent | Admm]] = {
            "auto": descent.BlockDescent,
            "gmd": descent.Majorisation,
            "admm": admm.Admm,
        }
        return kinds[self._solver](
            self._design, self._y, self._curvature, self._weights, self._precision
        )

    @cached_property
    def _direct(self) -> Direct:
        return Direct(self._design.Z, self._y, self._curvature)

    def advance(self, lambdas: np.ndarray, tol: float) -> PathResult:
        """Solve at the next values of λ."""
        coef, gap = np.zeros((len(lambdas), *self._design.Z.shape[1:])), np.zeros(len(lambdas))
        rotated = {}
        for i, value in enumerate(lambdas):
            penalty, mu = float(value * (1 - self._alpha)), float(2 * value * self._alpha)
            if penalty == 0:
                coef[i], gap[i] = self._direct.solve(mu)
            elif penalty < self.largest_penalty * (1 - 1e-12):  # otherwise zero is the exact answer
                rotated[i], gap[i] = self._iterative.solve(penalty, mu, tol)
        if rotated:
            coef[list(rotated)] = self._design.restore(
                np.array(list(rotated.values())), self._iterative.rotations
            )
        return PathResult(lambdas, coef, gap, gap <= tol)


def group_path(
    Z: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike,
    *,
    alpha: float = 0.0,
    curvature: ArrayLike | None = None,
    solver: str = "auto",
    tol: float = 1e-7,
    weights: ArrayLike | None = None,
    groups: Sequence[object] | np.ndarray | None = None,
) -> PathResult:
    """Minimise, at each λ,

        (1/2n) ‖y − ȳ − Σⱼ Zⱼβⱼ‖² + λ(1−α) Σⱼ wⱼ‖βⱼ‖ + λα ‖β‖² + ½ Σⱼ βⱼᵀ diag(curvature) βⱼ

    Z:          (n, p, m) centred predictors in orthonormal coordinates.
    y:          (n,) the response. Its mean is the intercept.
    lambdas:    non-negative values, in any order. Zero gives minimum-norm least squares.
    alpha:      0 is the group lasso and 1 is ridge: the opposite of glmnet and scikit-learn.
    curvature:  (m,) the diagonal λ_der·ω.
    solver:     "auto" (exact block descent), "gmd" or "admm". Ridge and least squares are solved directly.
    tol:        the bound on the duality gap over the objective. A `ConvergenceWarning` says where it was missed.
    weights:    wⱼ, positive, one for each group in sorted order of its label. The default is 1.
    groups:     (p,) labels. Regions with one label share one norm, so they enter and leave together.
    """
    Z, y = np.ascontiguousarray(Z, dtype=float), np.asarray(y, dtype=float)
    lambdas = np.atleast_1d(np.asarray(lambdas, dtype=float))
    _require(
        Z.ndim == 3 and Z.size > 0 and y.shape == Z.shape[:1], "Z must be (n, p, m) and y (n,)"
    )
    _require(np.isfinite(Z).all() and np.isfinite(y).all(), "Z and y must be finite")
    _require(
        lambdas.ndim == 1 and _non_negative(lambdas),
        "lambdas must be a list of non-negative numbers",
    )
    _require(0 <= alpha <= 1, "alpha must lie between 0 and 1")
    _require(solver in SOLVERS, f"solver must be one of {', '.join(SOLVERS)}")
    _require(tol > 0, "tol must be positive")
    curvature = np.zeros(Z.shape[2]) if curvature is None else np.asarray(curvature, dtype=float)
    _require(curvature.shape == Z.shape[2:], "curvature must have shape (m,)")
    curvature = np.where(
        curvature > -1e-9 * np.abs(curvature).max(), np.maximum(curvature, 0), curvature
    )
    _require(
        _non_negative(curvature), "curvature must be non-negative"
    )  # to within an eigensolver's rounding
    _require(
        groups is None or len(groups) == Z.shape[1],
        "groups must have a label for each of the p regions",
    )
    design = Design(
        Z, None if groups is None else np.unique(np.asarray(groups), return_inverse=True)[1]
    )
    weights = (
        np.ones(len(design.block_groups)) if weights is None else np.asarray(weights, dtype=float)
    )
    _require(weights.shape == design.block_groups.shape, "weights must have a value for each group")
    _require(np.all((weights > 0) & np.isfinite(weights)), "weights must be positive and finite")

    path = Path(
        design,
        y - y.mean(),
        alpha=alpha,
        curvature=curvature,
        weights=weights,
        solver=solver,
        precision=tol,
    )
    order = np.argsort(-lambdas, kind="stable")
    found, back = path.advance(lambdas[order], tol), np.argsort(order)
    if not found.converged.all():
        message = f"{np.sum(~found.converged)} of {len(lambdas)} solutions did not converge"
        warnings.warn(
            f"{message}: the worst gap is {found.gap.max():.1e}", ConvergenceWarning, stacklevel=2
        )
    return PathResult(lambdas, found.coef[back], found.gap[back], found.converged[back])


def _non_negative(values: np.ndarray) -> bool:
    return bool(np.all(np.isfinite(values) & (values >= 0)))


def _require(condition: bool | np.bool_, message: str) -> None:
    if not condition:
        raise ValueError(message)
