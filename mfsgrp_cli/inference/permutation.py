"""Permutation tests of the whole nested procedure."""

from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.models.preparation import covariate_solver
from mfsgrp_cli.models.splits import generator
from mfsgrp_cli.models.study import Study


def exchangeable_blocks(study: Study, rows: np.ndarray) -> list[np.ndarray]:
    """Sets of subjects who may swap scores: those of one site or family with equally many visits.

    Each is (subjects, visits), and holds a row of the study for every visit.
    """
    visits: dict[int, list[int]] = {}
    for row in rows[np.unique(study.visits[rows], return_index=True)[1]]:
        visits.setdefault(study.subjects[row], []).append(row)
    blocks: dict[tuple[int, int], list[list[int]]] = {}
    for own in visits.values():
        blocks.setdefault(
            (0 if study.clusters is None else study.clusters[own[0]], len(own)), []
        ).append(own)
    return [np.array(block) for block in blocks.values()]


def permuted_scores(study: Study, y: np.ndarray, seed: int, number: int) -> np.ndarray:
    """Freedman and Lane's null scores: the covariates' fit plus the residual of another subject."""
    rows = np.flatnonzero(~np.isnan(y))
    first = rows[np.unique(study.visits[rows], return_index=True)[1]]
    covariates = study.covariates - study.covariates[first].mean(axis=0)
    fitted = covariates @ (covariate_solver(covariates[first]) @ (y[first] - y[first].mean()))
    residuals = np.full(study.visits.max() + 1, np.nan)
    random = generator(seed, "permutation", number)
    for block in exchangeable_blocks(study, rows):
        residuals[study.visits[block]] = (y - fitted)[block[random.permutation(len(block))]]
    return fitted + residuals[study.visits]


def p_value(observed: float, null: Sequence[float]) -> float:
    """The share of statistics at least as large, the observed one among them. Ties count against a finding."""
    return (1 + sum(value >= observed - 1e-9 for value in null)) / (1 + len(null))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's step-down correction, which holds the chance of any false finding at the level asked for."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)[np.argsort(order)]
