"""Stability selection: how often a region is among the first to enter, over half-samples."""

from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import Fold
from mfsgrp_cli.models.grids import path_ratios
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.problem import Problem
from mfsgrp_cli.models.search import Choice
from mfsgrp_cli.models.splits import generator
from mfsgrp_cli.models.study import Options, Study


def half_sample(study: Study, rows: np.ndarray, seed: int, number: int) -> np.ndarray:
    """The rows of half the subjects. Numbers 2k and 2k + 1 are a complementary pair."""
    pair, side = divmod(number, 2)
    subjects = study.subjects[rows]
    shuffled = generator(seed, "stability", pair).permutation(np.unique(subjects))
    half = len(shuffled) // 2
    chosen = shuffled[side * half : (side + 1) * half]
    return rows[np.isin(subjects, chosen)]


def first_to_enter(
    fold: Fold, target: Target, choice: Choice, count: int, options: Options
) -> tuple[list[int], Convergence]:
    """The first `count` groups on a fold's path. Of those that enter together, the larger lead."""
    problem = Problem(
        fold,
        target,
        alpha=choice.alpha,
        freedom=choice.freedom,
        solver=options.solver,
        precision=options.cv_tol,
    )
    tally = Convergence()
    entered: list[int] = []
    for ratio in path_ratios(options):
        (coef,) = problem.solve(np.array([ratio]), options.cv_tol, tally)
        norms = fold.design.group_norms(coef)
        for group in np.argsort(-norms, kind="stable").tolist():
            if norms[group] > 0 and group not in entered:
                entered.append(group)
        if len(entered) >= count:
            break
    return entered[:count], tally


def frequencies(study: Study, entered: Sequence[Sequence[int]]) -> np.ndarray:
    """(p,): the share of half-samples that each region's group entered in."""
    counts = np.zeros(study.group_count)
    for groups in entered:
        counts[list(groups)] += 1
    return counts[study.region_groups] / len(entered)


def false_selection_bound(count: int, groups: int, threshold: float) -> float:
    """Meinshausen and Bühlmann's bound on the expected number of falsely stable groups."""
    return count**2 / ((2 * threshold - 1) * groups)
