"""Whether a study is too large to fit, or too small for what is asked of it."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, UsageError, counted
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.inference.permutation import exchangeable_blocks
from mfsgrp_cli.models.splits import can_tune, outer_splits, split_units
from mfsgrp_cli.models.study import Options, Study

MAX_GROUP_SIZE = 4096  # a group of curves has its Hessian diagonalised, at a cost of its cube
MOST_UNSWAPPED = 0.25  # of the subjects; more make a permutation test noticeably weaker
log = logging.getLogger(__name__)


def check_size(groups: Sequence[str], recipe: Recipe) -> None:
    """`groups` names each region's group."""
    regions = len(groups)
    width = len(recipe.roughness(regions))
    largest, its_regions = Counter(groups).most_common(1)[0]
    coefficients = its_regions * width
    if its_regions > 1 and coefficients > MAX_GROUP_SIZE:
        raise InputError(
            f"The group {largest!r} has {coefficients:,} coefficients, over the limit of "
            f"{MAX_GROUP_SIZE:,}. Use smaller groups, or a lower --n-basis."
        )
    for kind in recipe.kinds:
        kind.check_regions(regions)


def check_folds(
    study: Study, rows: np.ndarray, options: Options, *, table: Path, target: str, group: str | None
) -> None:
    """Refuse `rows` if they cannot fill the folds. The keywords are for the message."""
    count = len(set(split_units(study, options.split)[rows]))
    is_k_fold = not options.test_size and not options.leave_group_out
    needed = options.outer_folds if is_k_fold else 2
    if count >= needed and _inner_folds_fill(study, rows, options):
        return
    units = counted(count, f"{group} value" if group else options.split)
    demands = "these folds"
    if study.covariates.size:
        demands += f" and {study.covariates.shape[1]} covariate columns"
    remedies = "Add subjects, or lower --outer-folds and --folds"
    if group:
        remedies += ", or use --leave-group-out"
    raise InputError(f"{table}: {units} with {target!r} are too few for {demands}. {remedies}.")


def _inner_folds_fill(study: Study, rows: np.ndarray, options: Options) -> bool:
    return all(can_tune(study, train, options) for train, _ in outer_splits(study, rows, options))


def check_stability(study: Study, regions: int) -> None:
    if study.group_count == 1:
        raise UsageError("--stability needs at least two regions, or groups, to choose from.")
    if regions >= study.group_count:
        raise UsageError(
            f"--stability-regions must be below the {study.group_count} regions "
            "there are to choose from."
        )


def warn_of_unswapped(study: Study, rows: np.ndarray, target: str) -> None:
    sizes = list(map(len, exchangeable_blocks(study, rows)))
    alone = sizes.count(1)
    if alone > MOST_UNSWAPPED * sum(sizes):
        log.warning(
            f"{target}: {alone} subjects have nobody in their group to swap scores with, "
            "so the p-value is conservative."
        )
