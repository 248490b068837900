"""Correlation matrices and their tangent space. A missing region is a row and column of NaN."""

from collections.abc import Callable

import numpy as np

from mfsgrp_cli.features.timing import uncensored

LEAST_SHRINKAGE = 1e-6  # so that a matrix is positive definite, and has a logarithm
LEAST_EIGENVALUE = 1e-12  # rounding may leave a smaller one at or below zero


def shrunk_correlation(values: np.ndarray) -> np.ndarray:
    """The Ledoit-Wolf correlation matrix, (p, p), of values (volumes, p), over the kept volumes."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    kept = values[uncensored(values)]
    present = np.flatnonzero(~np.isnan(kept).any(axis=0))
    series = kept[:, present]
    scores = (series - series.mean(axis=0)) / series.std(axis=0)
    shrinkage = max(ledoit_wolf_shrinkage(scores, assume_centered=True), LEAST_SHRINKAGE)
    from_data = (1 - shrinkage) * scores.T @ scores / len(scores)

    regions = values.shape[1]
    matrix = np.full((regions, regions), np.nan)
    matrix[np.ix_(present, present)] = from_data + shrinkage * np.eye(len(present))
    return matrix


def matrix_logs(matrices: np.ndarray) -> np.ndarray:
    """The logarithm of each matrix's observed part: (rows, p, p), like `matrices`."""
    logs = np.full_like(matrices, np.nan)
    for matrix, log in zip(matrices, logs, strict=True):
        present = np.flatnonzero(~np.isnan(matrix.diagonal()))
        observed = np.ix_(present, present)
        log[observed] = _matrix_log(matrix[observed])
    return logs


def whitening_matrix(mean_log: np.ndarray) -> np.ndarray:
    """W, (p, p): the inverse square root of the reference, whose logarithm is `mean_log`."""
    return _through_eigenvalues(lambda values: np.exp(-values / 2), mean_log)


def tangent_rows(matrices: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """log(W C W) for each matrix C: (rows, p, p), like `matrices`."""
    tangents = np.empty(matrices.shape)
    for i, matrix in enumerate(matrices):
        complete = _complete(matrix, whitening)
        tangents[i] = _matrix_log(whitening @ complete @ whitening)
    return tangents


def _complete(matrix: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """Fill in missing regions as the reference predicts them, which keeps the matrix positive.

    Under the reference, the missing regions are a linear function of the others, plus noise.
    """
    missing = np.isnan(matrix.diagonal())
    if not missing.any():
        return matrix
    present = ~missing
    precision = whitening @ whitening
    noise = np.linalg.inv(precision[np.ix_(missing, missing)])
    loading = np.eye(len(matrix))[:, present]  # (p, present): every region from the present ones
    loading[missing] = -noise @ precision[np.ix_(missing, present)]
    complete = loading @ matrix[np.ix_(present, present)] @ loading.T
    complete[np.ix_(missing, missing)] += noise
    return complete


def _matrix_log(matrix: np.ndarray) -> np.ndarray:
    return _through_eigenvalues(lambda values: np.log(np.maximum(values, LEAST_EIGENVALUE)), matrix)


def _through_eigenvalues(
    function: Callable[[np.ndarray], np.ndarray], matrix: np.ndarray
) -> np.ndarray:
    """A function of a symmetric matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * function(values)) @ vectors.T
