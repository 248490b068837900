"""One fold's objective, as the solver is given it."""

import numpy as np

from mfsgrp_cli.models import grids
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import Fold
from mfsgrp_cli.solvers.path import Path


class Problem:
    """One fold's objective at one α and λ_der, to be solved down the λ grid."""

    def __init__(
        self,
        fold: Fold,
        y: np.ndarray,
        alpha: float,
        freedom: float,
        weights: np.ndarray | None,
        solver: str,
        precision: float,
    ) -> None:
        self.fold, self.response = fold, fold.response(y)
        self.lambda_der = fold.lambda_der(freedom)
        if weights is None:  # so that a larger group does not enter for its size alone
            weights = np.sqrt(np.bincount(fold.study.region_groups))
        self._path = Path(
            fold.design,
            self.response.values,
            alpha=alpha,
            curvature=self.lambda_der * fold.study.roughness,
            weights=weights,
            solver=solver,
            precision=precision,
        )
        total_variance = fold.variances.sum() * fold.design.Z.shape[1]
        self.top = (
            grids.RIDGE_TOP * total_variance
            if alpha == 1
            else self._path.largest_penalty / (1 - alpha)
        )

    def solve(self, ratios: np.ndarray, tol: float, tally: Convergence) -> np.ndarray:
        """Coefficients (len(ratios), p, m), in the user's units of the score, at the next values of λ."""
        if self.top == 0:  # nothing varies, or every group is excluded
            return np.zeros((len(ratios), *self.fold.design.Z.shape[1:]))
        found = self._path.advance(self.top * ratios, tol)
        tally.add(found.gap, found.converged)
        return found.coef * self.response.unit

    def predict_held_out(self, coef: np.ndarray) -> np.ndarray:
        """(held-out rows, len(coef))."""
        brain = (
            self.fold.Z_test.reshape(len(self.fold.test), coef[0].size)
            @ coef.reshape(len(coef), -1).T
        )
        return self.fold.held_out_baseline(self.response)[:, None] + brain
