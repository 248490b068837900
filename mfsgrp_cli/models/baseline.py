"""The model without the brain, and what it leaves for the brain to explain."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Baseline:
    """The training mean, plus the covariates' effects."""

    mean: float
    covariate_mean: np.ndarray  # (q,)
    effects: np.ndarray  # (q,) of the centred covariates

    def predict(self, covariates: np.ndarray) -> np.ndarray:
        """(rows,), from (rows, q)."""
        return self.mean + (covariates - self.covariate_mean) @ self.effects


@dataclass(frozen=True)
class Response:
    """A score as the solver sees it."""

    baseline: Baseline
    unit: float  # one unit of `values`, in the user's units
    values: np.ndarray  # (training rows,)
