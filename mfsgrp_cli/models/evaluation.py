"""Out-of-sample errors beside their baseline, and how sure they are."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.splits import generator

BOOTSTRAP_DRAWS = 2000


@dataclass(frozen=True, kw_only=True)
class Scored:
    """A value for each scored unit: a subject's visit, or a scan when the split is by scan."""

    rows: np.ndarray  # a row of the study that belongs to the unit
    observed: np.ndarray
    predicted: np.ndarray
    baseline: np.ndarray

    @property
    def squared_errors(self) -> np.ndarray:
        """(units, 2): of the model and of the baseline."""
        return (np.column_stack([self.predicted, self.baseline]) - self.observed[:, None]) ** 2

    @property
    def r2(self) -> float:
        """The out-of-sample gain over the baseline."""
        return float(_gain(*self.squared_errors.mean(axis=0)))


def _gain(error: np.ndarray, baseline_error: np.ndarray) -> np.ndarray:
    return np.where(
        baseline_error > 0, 1 - error / np.where(baseline_error > 0, baseline_error, 1), 0
    )


def summarise(scored: Scored, independent: np.ndarray, seed: int) -> dict[str, float]:
    """RMSE and R² with 95% percentile intervals, from resampling the `independent` units (a label for each).

    The fitted models are held fixed, so the intervals cover who was scored, and not who was trained on.
    """
    labels = np.unique(independent, return_inverse=True)[1]
    totals = np.column_stack(
        [np.bincount(labels, part) for part in (*scored.squared_errors.T, None)]
    )
    random = generator(seed, "bootstrap")
    draws = np.array(
        [
            totals[random.integers(len(totals), size=len(totals))].sum(axis=0)
            for _ in range(BOOTSTRAP_DRAWS)
        ]
    )
    rmse, baseline_rmse = np.sqrt(scored.squared_errors.mean(axis=0))
    rmse_low, rmse_high = np.percentile(np.sqrt(draws[:, 0] / draws[:, 2]), [2.5, 97.5])
    r2_low, r2_high = np.percentile(_gain(draws[:, 0], draws[:, 1]), [2.5, 97.5])
    if len(totals) < 5:  # resampling so few would claim a certainty that is not there
        rmse_low = rmse_high = r2_low = r2_high = np.nan
    return {
        "rmse": rmse,
        "baseline_rmse": baseline_rmse,
        "r2": scored.r2,
        "rmse_low": rmse_low,
        "rmse_high": rmse_high,
        "r2_low": r2_low,
        "r2_high": r2_high,
    }
