"""Nested cross-validation: tune within each outer training set, and predict the rows left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.arrays import firsts, mean_by
from mfsgrp_cli.models.evaluation import Scored
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.splits import Split, scored_units
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.models.tuning import Tuned, tune


@dataclass(frozen=True)
class HeldOut:
    """One outer fold's predictions. Each array is (held-out rows,)."""

    rows: np.ndarray
    predicted: np.ndarray
    baseline: np.ndarray


def fit_outer_fold(
    make_fold: FoldMaker, split: Split, target: Target, method: Method, options: Options
) -> tuple[Tuned, HeldOut]:
    """Tune and fit on the training rows alone."""
    fold = make_fold(*split)
    tuned = tune(make_fold, fold, target, method, options)
    predicted = tuned.problem.predict_held_out(tuned.model.coef[None])[:, 0]
    return tuned, HeldOut(fold.test, predicted, tuned.problem.held_out_baseline())


def pool(study: Study, y: np.ndarray, folds: Sequence[HeldOut], split: str) -> Scored:
    """The predictions of all outer folds, averaged within each scored unit. `y` is (n,)."""
    rows = np.concatenate([fold.rows for fold in folds])
    predicted = np.concatenate([fold.predicted for fold in folds])
    baseline = np.concatenate([fold.baseline for fold in folds])
    units = scored_units(study, split)[rows]
    first_rows = rows[firsts(units)]
    return Scored(
        rows=first_rows,
        observed=y[first_rows],
        predicted=mean_by(predicted, units),
        baseline=mean_by(baseline, units),
    )
