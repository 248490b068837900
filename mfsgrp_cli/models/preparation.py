"""What is learned from training rows before a score is seen: imputation, covariate effects and scales."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.features.connectivity import tangent_rows, whitening_matrix
from mfsgrp_cli.models.study import Study


@dataclass
class Preparation:
    """Turns predictors into the design Z: centred, free of the covariates, and scaled."""

    whitening: np.ndarray  # (p, p) of the tangent reference; empty without connectivity
    mean: np.ndarray  # (p, m); it also stands in for a missing region
    covariate_mean: np.ndarray  # (q,)
    effects: np.ndarray  # (q, p·m) of the centred covariates
    scale: np.ndarray  # (p, m) multipliers; 0 where a region did not vary

    def apply(self, predictors: Mapping[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        """The design of some rows, (rows, p, m)."""
        Z = _centre(_join(predictors, self.whitening), self.mean)
        return _remove(Z, covariates - self.covariate_mean, self.effects) * self.scale


def learn_preparation(study: Study, rows: np.ndarray, scale: str) -> tuple[Preparation, np.ndarray]:
    """The preparation that `rows` give, and their design."""
    logs = study.connectivity_logs
    whitening = np.empty((0, 0)) if logs is None else whitening_matrix(_observed_mean(logs[rows]))
    Z = _join({kind: values[rows] for kind, values in study.predictors.items()}, whitening)
    mean, covariate_mean = _observed_mean(Z), study.covariates[rows].mean(axis=0)
    Z = _centre(Z, mean)
    size = mean**2 + _mean_square(Z)
    covariates = study.covariates[rows] - covariate_mean
    effects = covariate_solver(covariates) @ Z.reshape(len(Z), -1)
    Z = _remove(Z, covariates, effects)
    widths = [values.shape[2] for values in study.predictors.values()]
    starts = np.cumsum([0, *widths[:-1]])
    variance = np.add.reduceat(_mean_square(Z), starts, axis=1)  # (p, kinds)
    varies = variance > 1e-22 * np.add.reduceat(size, starts, axis=1)
    if scale != "region":
        variance = np.broadcast_to(variance.mean(axis=0), variance.shape)
    factor = np.where(varies, 1 / np.sqrt(np.where(varies, variance, 1) * len(widths)), 0)
    if (
        scale == "none" and len(widths) == 1
    ):  # joined kinds have no common unit, so they are always balanced
        factor = varies.astype(float)
    preparation = Preparation(
        whitening, mean, covariate_mean, effects, np.repeat(factor, widths, axis=1)
    )
    Z *= preparation.scale
    return preparation, Z


def covariate_solver(centred: np.ndarray) -> np.ndarray:
    """The (q, n) matrix that gives least-squares effects, whatever the covariates' units, redundant or not."""
    spread = np.where(np.ptp(centred, axis=0) > 0, centred.std(axis=0), np.inf)
    return np.linalg.pinv(centred / spread, rcond=1e-9) / spread[:, None]


def _join(predictors: Mapping[str, np.ndarray], whitening: np.ndarray) -> np.ndarray:
    parts = [
        tangent_rows(values, whitening) if kind == "connectivity" else values
        for kind, values in predictors.items()
    ]
    return np.concatenate(parts, axis=2)


def _observed_mean(values: np.ndarray) -> np.ndarray:
    mean = values.mean(axis=0)
    if np.isnan(mean).any():
        mean = np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)
    return mean


def _mean_square(Z: np.ndarray) -> np.ndarray:
    return np.einsum("npm,npm->pm", Z, Z) / len(Z)


def _centre(Z: np.ndarray, mean: np.ndarray) -> np.ndarray:
    Z -= mean
    Z[np.isnan(Z)] = 0
    return Z


def _remove(Z: np.ndarray, covariates: np.ndarray, effects: np.ndarray) -> np.ndarray:
    if effects.size:
        Z -= (covariates @ effects).reshape(Z.shape)
    return Z
