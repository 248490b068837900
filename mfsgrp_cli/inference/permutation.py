"""Permutation tests of the whole nested procedure."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from mfsgrp_cli.models.arrays import firsts
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.nested import HeldOut, held_out_of, pool
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.splits import Split, generator, outer_splits
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.models.training_set import Job
from mfsgrp_cli.models.tuning import Tuned, tune


def exchangeable_blocks(study: Study, rows: np.ndarray) -> list[np.ndarray]:
    """Sets of subjects who may swap scores: those of one site or family with equally many visits.

    Each is (subjects, visits), and holds a row of the study for every visit.
    """
    visits_of = defaultdict(list)
    for row in rows[firsts(study.visits[rows])]:
        visits_of[study.subjects[row]].append(row)
    blocks = defaultdict(list)
    for own in visits_of.values():
        cluster = 0 if study.clusters is None else study.clusters[own[0]]
        blocks[cluster, len(own)].append(own)
    return [np.array(block) for block in blocks.values()]


def draw_donors(study: Study, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(n,): the row whose score each row takes. A row that is not among `rows` keeps its own."""
    donor_of_visit = np.zeros(study.visits.max() + 1, int)
    for block in exchangeable_blocks(study, rows):
        donor_of_visit[study.visits[block]] = block[random.permutation(len(block))]
    donors = np.arange(len(study.visits))
    donors[rows] = donor_of_visit[study.visits[rows]]
    return donors


def permuted(study: Study, target: Target, seed: int, number: int) -> Target:
    """The target under the null hypothesis. Subjects swap whole, and only with their like."""
    rows = target.rows
    visits = rows[firsts(study.visits[rows])]
    donors = draw_donors(study, rows, generator(seed, "permutation", number))
    null = target.outcome.null_scores(target.y, study.covariates, visits, donors)
    return Target(null, target.outcome)


def null_statistics(
    make_fold: FoldMaker,
    draws: Sequence[tuple[Target, int]],
    method: Method,
    options: Options,
) -> list[tuple[float, Convergence]]:
    """The whole nested procedure, on the same folds, for each target and permutation number."""
    study = make_fold.study
    splits_of: dict[bytes, list[Split]] = {}
    nulls = []
    jobs = []
    for target, number in draws:
        key = target.rows.tobytes()
        if key not in splits_of:
            splits_of[key] = outer_splits(study, target.rows, options)
        null = permuted(study, target, options.seed, number)
        nulls.append((null, len(splits_of[key])))
        jobs += [Job(null, *split) for split in splits_of[key]]

    fitted = iter(tune(make_fold, jobs, method, options, keep=_held_out_and_tally))
    found = []
    for null, fold_count in nulls:
        folds, tallies = zip(*islice(fitted, fold_count), strict=True)
        scored = pool(study, null.y, folds, options.split)
        found.append((null.outcome.statistic(scored), Convergence.of_all(tallies)))
    return found


def _held_out_and_tally(tuned: Tuned) -> tuple[HeldOut, Convergence]:
    return held_out_of(tuned), tuned.convergence
