"""A measured score: fitted by least squares, and judged by RMSE and R² beside its baseline."""

import numpy as np

from mfsgrp_cli.models.arrays import mean_by
from mfsgrp_cli.models.baseline import Baseline, Response
from mfsgrp_cli.models.covariates import CovariateFit
from mfsgrp_cli.models.evaluation import Scored, bootstrap_sums, interval
from mfsgrp_cli.models.outcomes import Column, Outcome

ROUNDING = 1e-12  # of the largest score; a residual SD below this is nothing to explain


class Number(Outcome):
    def accepts(self, column: Column) -> bool:
        return not column.holds_text()

    def encode(self, column: Column) -> np.ndarray:
        return column.numbers()

    def response(self, y: np.ndarray, covariates: CovariateFit, *, rescale: bool) -> Response:
        """Fitting what the covariates leave equals fitting them unpenalised."""
        mean = float(y.mean())
        baseline = Baseline(mean, covariates.mean, covariates.effects(y - mean))
        left = y - mean - covariates.centred @ baseline.effects
        if left.std() <= ROUNDING * np.abs(y).max():
            return Response(baseline, 1.0, np.zeros_like(left))
        unit = float(left.std()) if rescale else 1.0
        return Response(baseline, unit, left / unit)

    def tuning_error(self, y: np.ndarray, predicted: np.ndarray, units: np.ndarray) -> np.ndarray:
        """RMSE."""
        residuals = mean_by(predicted - y[:, None], units)
        return np.sqrt(np.mean(residuals**2, axis=0))

    def statistic(self, scored: Scored) -> float:
        """Out-of-sample R²."""
        error, baseline_error = _squared_errors(scored).mean(axis=0)
        return float(_gain(error, baseline_error))

    def summarise(self, scored: Scored, independent: np.ndarray, seed: int) -> dict[str, float]:
        squared = _squared_errors(scored)
        rmse, baseline_rmse = np.sqrt(squared.mean(axis=0))
        with_ones = np.column_stack([squared, np.ones(len(squared))])
        errors, baseline_errors, counts = bootstrap_sums(with_ones, independent, seed).T
        rmse_low, rmse_high = interval(np.sqrt(errors / counts))
        r2_low, r2_high = interval(_gain(errors, baseline_errors))
        return {
            "rmse": rmse,
            "baseline_rmse": baseline_rmse,
            "r2": self.statistic(scored),
            "rmse_low": rmse_low,
            "rmse_high": rmse_high,
            "r2_low": r2_low,
            "r2_high": r2_high,
        }

    def null_scores(
        self, y: np.ndarray, covariates: np.ndarray, visits: np.ndarray, donors: np.ndarray
    ) -> np.ndarray:
        """Freedman and Lane's: the covariates' fit, plus the donor's residual."""
        fit = CovariateFit(covariates[visits])
        effects = fit.effects(y[visits] - y[visits].mean())
        fitted = (covariates - fit.mean) @ effects
        residuals = y - fitted
        return fitted + residuals[donors]


def _squared_errors(scored: Scored) -> np.ndarray:
    """(units, 2): of the model and of the baseline."""
    predictions = np.column_stack([scored.predicted, scored.baseline])
    return (predictions - scored.observed[:, None]) ** 2


def _gain(error: np.ndarray, baseline_error: np.ndarray) -> np.ndarray:
    """1 − error / baseline_error. Nothing can be gained over a baseline that is perfect."""
    is_perfect = baseline_error == 0
    ratio = error / np.where(is_perfect, 1, baseline_error)
    return np.where(is_perfect, 0, 1 - ratio)
