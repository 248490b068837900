"""Who is held out. A random choice is seeded by its purpose and number, never by the order of work.

A unit is what stays whole on one side of a split: a subject, a family or site, or a scan.
"""

import numpy as np

from mfsgrp_cli.models.arrays import firsts, numbered
from mfsgrp_cli.models.study import Options, Study

Split = tuple[np.ndarray, np.ndarray]  # training rows and held-out rows
# Only append: a purpose's position is part of its seed.
_PURPOSES = (
    "outer",
    "inner",
    "permutation",
    "stability",
    "bootstrap",
    "simulation",
    "extent",
    "evidence",
    "replication",
)
SPARE_VISITS = 3  # beyond the covariates: one for the mean, and two for the brain to explain
FEWEST_SITES_TO_TUNE_ON = 3  # with two, each inner model would be trained on a single site


def generator(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """An independent random stream."""
    return np.random.default_rng([seed, _PURPOSES.index(purpose), *numbers])


def scored_units(study: Study, split: str) -> np.ndarray:
    """For each row, what its prediction is averaged into before it is scored."""
    if split == "scan":
        return np.arange(len(study.visits))
    return study.visits


def split_units(study: Study, split: str) -> np.ndarray:
    """For each row, what stays together on one side of a split."""
    if split == "scan":
        return np.arange(len(study.subjects))
    if study.clusters is None:
        return study.subjects
    return study.clusters


def outer_splits(study: Study, rows: np.ndarray, options: Options) -> list[Split]:
    """The splits of `rows` whose held-out rows give the reported errors."""
    units = numbered(split_units(study, options.split)[rows])
    random = generator(options.seed, "outer")
    if options.leave_group_out:
        return _by_fold(rows, units)
    if options.test_size is not None:
        held = _hold_out(units, options.test_size, random)
        return [(rows[~held], rows[held])]
    return _by_fold(rows, _deal(units, study.subjects[rows], options.outer_folds, random))


def inner_splits(study: Study, rows: np.ndarray, options: Options) -> list[Split]:
    """The splits of a training set that tune the penalties."""
    subjects = study.subjects[rows]
    units = numbered(split_units(study, options.split)[rows])
    if options.leave_group_out and units.max() + 1 < FEWEST_SITES_TO_TUNE_ON:
        units = numbered(subjects)
    random = generator(options.seed, "inner")
    return _by_fold(rows, _deal(units, subjects, options.folds, random))


def can_tune(study: Study, rows: np.ndarray, options: Options) -> bool:
    """Whether `rows` fill the inner folds, and leave each enough to train on."""
    fewest_folds = options.folds if study.clusters is None else 2  # there may be few sites
    fewest_visits = study.covariates.shape[1] + SPARE_VISITS
    inner = inner_splits(study, rows, options)
    visits = min(len(set(study.visits[train])) for train, _ in inner)
    return len(inner) >= fewest_folds and visits >= fewest_visits


def halves(study: Study, rows: np.ndarray, random: np.random.Generator) -> Split:
    """Two sets of `rows` that share no subject or family. Each has half of every stratum."""
    families = numbered(study.families[rows])
    strata = study.strata[rows][firsts(families)]
    side = _deal(families, study.subjects[rows], 2, random, strata)
    return rows[side == 0], rows[side == 1]


def leaked_subjects(study: Study, rows: np.ndarray, options: Options) -> int:
    """How many subjects are on both sides of a split that scores or tunes."""
    if options.split == "subject":
        return 0
    leaked: set[int] = set()
    for train, test in outer_splits(study, rows, options) + inner_splits(study, rows, options):
        leaked.update(np.intersect1d(study.subjects[train], study.subjects[test]))
    return len(leaked)


def _hold_out(units: np.ndarray, share: float, random: np.random.Generator) -> np.ndarray:
    """Whether each row is held out. Neither side is left empty."""
    count = int(units.max()) + 1
    held_count = np.clip(round(share * count), 1, count - 1)
    rank = random.permutation(count)
    return rank[units] < held_count


def _deal(
    units: np.ndarray,
    subjects: np.ndarray,
    folds: int,
    random: np.random.Generator,
    strata: np.ndarray | None = None,
) -> np.ndarray:
    """Each row's fold.

    Units are shuffled, then dealt from the largest down to the fold with the fewest subjects.
    With `strata`, a label for each unit, they are dealt one stratum after another.
    """
    memberships = np.unique(np.column_stack([units, subjects]), axis=0)
    sizes = np.bincount(memberships[:, 0])  # of each unit, in subjects
    shuffled = random.permutation(len(sizes))
    order = shuffled[np.argsort(-sizes[shuffled], kind="stable")]
    if strata is not None:
        order = order[np.argsort(strata[order], kind="stable")]

    fold_of = np.empty(len(sizes), int)
    filled = [0] * folds
    for unit in order:
        emptiest = filled.index(min(filled))
        fold_of[unit] = emptiest
        filled[emptiest] += sizes[unit]
    return fold_of[units]


def _by_fold(rows: np.ndarray, fold_of: np.ndarray) -> list[Split]:
    return [(rows[fold_of != fold], rows[fold_of == fold]) for fold in np.unique(fold_of)]
