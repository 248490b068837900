"""A fitted model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.baseline import Baseline
from mfsgrp_cli.models.preparation import Preparation


@dataclass(frozen=True)
class Model:
    """It predicts in the user's units of the score."""

    preparation: Preparation
    baseline: Baseline
    coef: np.ndarray  # (p, m), on the prepared design

    @property
    def raw_coef(self) -> np.ndarray:
        """(p, m): the coefficients on the predictors as they were before scaling."""
        return self.coef * self.preparation.scale

    @property
    def norms(self) -> np.ndarray:
        """(p,): the norm of each region's raw coefficients."""
        return np.linalg.norm(self.raw_coef, axis=1)

    def predict(self, predictors: Mapping[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        """(rows,), from predictors by kind, each (rows, p, its width), and covariates (rows, q)."""
        return self.predict_prepared(self.preparation.apply(predictors, covariates), covariates)

    def predict_prepared(self, Z: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        """(rows,), from a design that is already prepared, (rows, p, m)."""
        brain = Z.reshape(len(Z), -1) @ self.coef.ravel()
        return self.baseline.predict(covariates) + brain
