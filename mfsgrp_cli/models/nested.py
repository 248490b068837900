"""Nested cross-validation: tune within each outer training set, and predict the rows it left out."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.evaluation import Scored
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.splits import Split, scored_units
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.models.tuning import Tuned, tune


@dataclass
class HeldOut:
    """One outer fold's predictions, a value for each held-out row."""

    rows: np.ndarray
    predicted: np.ndarray
    baseline: np.ndarray


def fit_outer_fold(
    make_fold: FoldMaker, split: Split, y: np.ndarray, method: str, options: Options
) -> tuple[Tuned, HeldOut]:
    """Tune and fit on the training rows alone."""
    fold = make_fold(*split)
    tuned = tune(make_fold, fold, y, method, options)
    predicted = tuned.problem.predict_held_out(tuned.model.coef[None])[:, 0]
    return tuned, HeldOut(fold.test, predicted, fold.held_out_baseline(tuned.problem.response))


def pool(study: Study, y: np.ndarray, folds: list[HeldOut], options: Options) -> Scored:
    """The predictions of all outer folds, ready to be scored."""
    rows, predicted, baseline = (
        np.concatenate(parts) for parts in zip(*(vars(f).values() for f in folds), strict=True)
    )
    return Scored.from_rows(rows, scored_units(study, options.split), y, predicted, baseline)
