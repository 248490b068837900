"""One fold's objective, as the solver is given it."""

import numpy as np

from mfsgrp_cli.models import grids
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import Fold
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.solvers.path import Path


class Problem:
    """The objective at one α and λ_der, to be solved down the values of λ."""

    def __init__(
        self,
        fold: Fold,
        target: Target,
        *,
        alpha: float,
        freedom: float,
        weights: np.ndarray | None = None,
        solver: str,
        precision: float,
    ) -> None:
        """`weights` is (groups,), and `precision` the tightest gap that `solve` will be asked."""
        self.fold = fold
        self.response = fold.response(target)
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
        self.largest_lambda = self._largest_lambda(alpha)

    def _largest_lambda(self, alpha: float) -> float:
        """The least λ at which the model is empty or, for ridge, all but empty."""
        if alpha < 1:
            return self._path.largest_penalty / (1 - alpha)
        regions = self.fold.design.Z.shape[1]
        total_variance = self.fold.variances.sum() * regions
        return grids.RIDGE_TOP * total_variance

    def solve(self, ratios: np.ndarray, tol: float, tally: Convergence) -> np.ndarray:
        """Coefficients (len(ratios), p, m), in the score's own units, at the next values of λ."""
        if self.largest_lambda == 0:  # nothing varies, or every group is excluded
            return np.zeros((len(ratios), *self.fold.design.Z.shape[1:]))
        found = self._path.advance(self.largest_lambda * ratios, tol)
        tally.add(found.gap, found.converged)
        return found.coef * self.response.unit

    def held_out_baseline(self) -> np.ndarray:
        """(held-out rows,)."""
        return self.response.baseline.predict(self.fold.study.covariates[self.fold.test])

    def predict_held_out(self, coef: np.ndarray) -> np.ndarray:
        """(held-out rows, solutions), for `coef`, (solutions, p, m)."""
        flat_coef = coef.reshape(len(coef), -1)
        flat_design = self.fold.Z_test.reshape(len(self.fold.test), flat_coef.shape[1])
        return self.held_out_baseline()[:, None] + flat_design @ flat_coef.T
