"""A training set with its held-out rows, prepared once for every score, method and permutation."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.grids import curvature_for
from mfsgrp_cli.models.preparation import Preparation, covariate_solver, learn_preparation
from mfsgrp_cli.models.study import Study
from mfsgrp_cli.solvers.design import Design

NO_ROWS = np.empty(0, int)


@dataclass
class Baseline:
    """The model without the brain: the training mean, plus the covariates' effects where there are any."""

    mean: float
    effects: np.ndarray  # (q,) of the centred covariates

    def predict(self, preparation: Preparation, covariates: np.ndarray) -> np.ndarray:
        return self.mean + (covariates - preparation.covariate_mean) @ self.effects


@dataclass
class Response:
    """A score as the solver sees it. Fitting what the covariates leave equals fitting them unpenalised."""

    baseline: Baseline
    unit: float  # one unit of `values`, in the user's units
    values: np.ndarray  # for the training rows


class Fold:
    """Everything here is learned from `train`. The rows of `test` are only transformed."""

    def __init__(self, study: Study, train: np.ndarray, test: np.ndarray, scale: str) -> None:
        self.study, self.train, self.test, self._scale = study, train, test, scale
        self.preparation, Z = learn_preparation(study, train, scale)
        self.design = Design(Z, study.region_groups)
        self.variances = np.einsum("npm,npm->m", Z, Z) / (
            Z.shape[0] * Z.shape[1]
        )  # in the average region
        self.Z_test = Z[:0]
        if len(test):
            held = {kind: values[test] for kind, values in study.predictors.items()}
            self.Z_test = self.preparation.apply(held, study.covariates[test])
        self.kept = False  # whether it will be used again
        self._covariates = study.covariates[train] - self.preparation.covariate_mean
        self._covariate_solver = covariate_solver(self._covariates)
        self._curvatures: dict[float, float] = {}

    def lambda_der(self, freedom: float) -> float:
        """The λ_der that leaves a region this share of its curved degrees of freedom."""
        if freedom not in self._curvatures:
            self._curvatures[freedom] = curvature_for(freedom, self.variances, self.study.roughness)
        return self._curvatures[freedom]

    def response(self, y: np.ndarray) -> Response:
        """`y` has a value for every row of the study; only the training rows are read."""
        scores = y[self.train]
        baseline = Baseline(float(scores.mean()), self._covariate_solver @ (scores - scores.mean()))
        left = scores - baseline.mean - self._covariates @ baseline.effects
        if left.std() <= 1e-12 * np.abs(scores).max():  # nothing but rounding is left to explain
            return Response(baseline, 1.0, np.zeros_like(left))
        unit = 1.0 if self._scale == "none" else float(left.std())
        return Response(baseline, unit, left / unit)

    def held_out_baseline(self, response: Response) -> np.ndarray:
        return response.baseline.predict(self.preparation, self.study.covariates[self.test])


class FoldMaker:
    """Makes folds, and keeps the first ones until `budget` bytes are spent.

    Work visits the same folds in a cycle, so dropping old ones to keep new ones would never give a hit.
    """

    def __init__(self, study: Study, scale: str, budget: float = 0) -> None:
        self.study, self._scale, self._budget = study, scale, budget
        self._kept: dict[tuple[bytes, bytes], Fold] = {}

    def __call__(self, train: np.ndarray, test: np.ndarray = NO_ROWS) -> Fold:
        key = (train.tobytes(), test.tobytes())
        if key in self._kept:
            return self._kept[key]
        fold = Fold(self.study, train, test, self._scale)
        n, p, m = fold.design.Z.shape
        layouts = 4 if self.study.roughness.any() else 1
        size = p * m * (12 * n + 8 * len(test) + layouts * (4 * n + 16 * m))
        if size <= self._budget:
            self._budget -= size
            self._kept[key], fold.kept = fold, True
        return fold
