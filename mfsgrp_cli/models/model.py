"""A fitted model."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.folds import Baseline
from mfsgrp_cli.models.preparation import Preparation


@dataclass
class Model:
    """A fitted model, in the user's units of the score."""

    preparation: Preparation
    baseline: Baseline
    coef: np.ndarray  # (p, m), on the prepared design

    @property
    def raw_coef(self) -> np.ndarray:
        """The coefficients on the predictors as they were before scaling."""
        return self.coef * self.preparation.scale

    def predict(self, predictors: dict[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        return self.predict_prepared(self.preparation.apply(predictors, covariates), covariates)

    def predict_prepared(self, Z: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        return (
            self.baseline.predict(self.preparation, covariates)
            + Z.reshape(len(Z), -1) @ self.coef.ravel()
        )
