"""Each region's row of the tangent-space connectome. A region missing from a scan is a row and column of NaN."""

from collections.abc import Callable

import numpy as np

MAX_REGIONS = 500  # memory grows with the square of the regions, and time with the cube


def shrunk_correlation(values: np.ndarray) -> np.ndarray:
    """The Ledoit-Wolf correlation matrix of (volumes, regions) values, over the kept volumes."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    values = values[~np.isnan(values).all(axis=1)]
    present = np.flatnonzero(~np.isnan(values).any(axis=0))
    scores = (values[:, present] - values[:, present].mean(axis=0)) / values[:, present].std(axis=0)
    shrinkage = max(ledoit_wolf_shrinkage(scores, assume_centered=True), 1e-6)
    matrix = np.full((values.shape[1],) * 2, np.nan)
    shrunk = (1 - shrinkage) * scores.T @ scores / len(scores) + shrinkage * np.eye(len(present))
    matrix[np.ix_(present, present)] = shrunk
    return matrix


def _apply(function: Callable[[np.ndarray], np.ndarray], matrix: np.ndarray) -> np.ndarray:
    """A function of a symmetric matrix, through its eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * function(values)) @ vectors.T


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 1e-12))


def matrix_logs(matrices: np.ndarray) -> np.ndarray:
    """The logarithm of each matrix's observed part. It depends on no other row, so all folds share it."""
    logs = np.full_like(matrices, np.nan)
    for matrix, log in zip(matrices, logs, strict=True):
        present = np.ix_(*[np.flatnonzero(~np.isnan(matrix.diagonal()))] * 2)
        log[present] = _apply(_log, matrix[present])
    return logs


def whitening_matrix(mean_log: np.ndarray) -> np.ndarray:
    """The inverse square root of the reference: the log-Euclidean mean of the training rows."""
    return _apply(lambda values: np.exp(-values / 2), mean_log)


def tangent_rows(matrices: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """log(W C W) for each matrix C: (rows, regions, regions)."""
    return np.stack(
        [_apply(_log, whitening @ _complete(matrix, whitening) @ whitening) for matrix in matrices]
    )


def _complete(matrix: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """Fill in missing regions as the reference predicts them from the others, which keeps the matrix positive."""
    missing = np.isnan(matrix.diagonal())
    if not missing.any():
        return matrix
    precision = whitening @ whitening
    noise = np.linalg.inv(precision[np.ix_(missing, missing)])
    loading = np.eye(len(matrix))[:, ~missing]
    loading[missing] = -noise @ precision[np.ix_(missing, ~missing)]
    complete = loading @ matrix[np.ix_(~missing, ~missing)] @ loading.T
    complete[np.ix_(missing, missing)] += noise
    return complete
