"""Stability selection: how often a region is among the first to enter, over half-samples of the subjects."""

import numpy as np

from mfsgrp_cli.models import grids
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import NO_ROWS, Fold
from mfsgrp_cli.models.problem import Problem
from mfsgrp_cli.models.search import Choice
from mfsgrp_cli.models.splits import generator
from mfsgrp_cli.models.study import Options, Study


def half_sample(study: Study, rows: np.ndarray, seed: int, number: int) -> np.ndarray:
    """The rows of half the subjects. Numbers 2k and 2k + 1 are a complementary pair."""
    subjects = generator(seed, "stability", number // 2).permutation(
        np.unique(study.subjects[rows])
    )
    half = len(subjects) // 2
    return rows[np.isin(study.subjects[rows], subjects[half * (number % 2) :][:half])]


def first_to_enter(
    study: Study,
    rows: np.ndarray,
    y: np.ndarray,
    choice: Choice,
    count: int,
    options: Options,
    tally: Convergence,
) -> list[int]:
    """The first `count` groups on the path of `rows`. Of those that enter at one λ, the larger come first."""
    fold = Fold(study, rows, NO_ROWS, options.scale)
    problem = Problem(fold, y, choice.alpha, choice.freedom, None, options.solver, options.cv_tol)
    entered: dict[int, None] = {}
    for ratio in grids.lambda_ratios("lasso", options):
        norms = fold.design.group_norms(problem.solve(np.array([ratio]), options.cv_tol, tally)[0])
        entered |= dict.fromkeys(
            int(group) for group in np.argsort(-norms, kind="stable") if norms[group] > 0
        )
        if len(entered) >= count:
            break
    return list(entered)[:count]


def false_selection_bound(count: int, groups: int, threshold: float) -> float:
    """Meinshausen and Bühlmann's bound on the expected number of falsely stable groups."""
    return count**2 / ((2 * threshold - 1) * groups)
