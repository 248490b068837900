"""Who is held out. Every random choice is seeded by its purpose and number, never by the order of work."""

import numpy as np

from mfsgrp_cli.models.study import Options, Study

Split = tuple[np.ndarray, np.ndarray]  # training rows and held-out rows
_PURPOSES = ("outer", "inner", "permutation", "stability", "bootstrap", "simulation")


def generator(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """An independent random stream."""
    return np.random.default_rng([seed, _PURPOSES.index(purpose), *numbers])


def scored_units(study: Study, options: Options) -> np.ndarray:
    """For each row, what its prediction is averaged into before it is scored."""
    return np.arange(len(study.visits)) if options.split == "scan" else study.visits


def split_units(study: Study, options: Options) -> np.ndarray:
    """For each row, what stays together on one side of a split."""
    if options.split == "scan":
        return np.arange(len(study.subjects))
    return study.subjects if study.clusters is None else study.clusters


def outer_splits(study: Study, rows: np.ndarray, options: Options) -> list[Split]:
    """The splits whose held-out rows give the reported errors."""
    units = np.unique(split_units(study, options)[rows], return_inverse=True)[1]
    random = generator(options.seed, "outer")
    if options.leave_group_out:
        return _by_fold(rows, units)
    if options.test_size is not None:
        count = int(units.max()) + 1
        held = random.permutation(count)[units] < np.clip(
            round(options.test_size * count), 1, count - 1
        )
        return [(rows[~held], rows[held])]
    return _by_fold(rows, _deal(units, study.subjects[rows], options.outer_folds, random))


def inner_splits(study: Study, rows: np.ndarray, options: Options) -> list[Split]:
    """The splits of a training set that tune the penalties."""
    units = np.unique(split_units(study, options)[rows], return_inverse=True)[1]
    if options.leave_group_out and units.max() < 2:  # too few sites are left to tune across them
        units = np.unique(study.subjects[rows], return_inverse=True)[1]
    return _by_fold(
        rows, _deal(units, study.subjects[rows], options.folds, generator(options.seed, "inner"))
    )


def _deal(
    units: np.ndarray, subjects: np.ndarray, folds: int, random: np.random.Generator
) -> np.ndarray:
    """Each row's fold. Units are shuffled, then dealt from the largest down to the fold with the fewest subjects."""
    sizes = np.bincount(np.unique(np.column_stack([units, subjects]), axis=0)[:, 0])
    order = random.permutation(len(sizes))
    fold_of, filled = np.empty(len(sizes), int), [0] * folds
    for unit in order[np.argsort(-sizes[order], kind="stable")]:
        fold = fold_of[unit] = filled.index(min(filled))
        filled[fold] += sizes[unit]
    return fold_of[units]


def _by_fold(rows: np.ndarray, fold_of: np.ndarray) -> list[Split]:
    return [(rows[fold_of != fold], rows[fold_of == fold]) for fold in np.unique(fold_of)]
