"""A saved model's predictions for new members, with the warnings that they call for."""

import logging
from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.cohort.members import Member, runs_of, visit_numbers
from mfsgrp_cli.cohort.predictors import PredictorRows
from mfsgrp_cli.errors import listing
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.features.recipe import by_kind
from mfsgrp_cli.models.arrays import firsts, mean_by
from mfsgrp_cli.models.model import Model
from mfsgrp_cli.storage.model_file import SavedModel
from mfsgrp_cli.storage.predictions import Prediction
from mfsgrp_cli.tables.ids import session_of

FAR_PREDICTORS = 5  # times the training design's root mean square
FAR_SCORE = 1.5  # training ranges from the middle of that range: a whole one beyond either end
log = logging.getLogger(__name__)


def predict_visits(
    saved: SavedModel, members: Sequence[Member], covariates: np.ndarray
) -> list[Prediction]:
    """`covariates` is (members, q)."""
    training = saved.training
    visits = visit_numbers(members)
    rows = PredictorRows(
        runs_of(members), visits, training.recipe, training.regions, average=training.average
    )
    by_row = _predictions_and_sizes(saved.model, rows, covariates[rows.stands_for])
    predicted, sizes = mean_by(by_row, visits[rows.stands_for]).T

    scans = np.bincount(visits)
    predictions = []
    for visit, first in enumerate(firsts(visits)):
        member = members[first]
        predictions.append(
            Prediction(
                subject=member.subject,
                session=member.session,
                scans=scans[visit],
                value=predicted[visit],
            )
        )
    _warn_of_strangers(saved, predictions, sizes)
    _warn_of_merged_sessions(members, len(predictions))
    return predictions


def _predictions_and_sizes(model: Model, rows: PredictorRows, covariates: np.ndarray) -> np.ndarray:
    """(rows, 2). A size is the root mean square of the row's design. covariates: (rows, q)."""
    found = np.empty((len(rows), 2))
    with progress("Predicting", len(rows)) as advance:
        for row in range(len(rows)):
            Z = model.preparation.apply(by_kind(rows[row][None], rows.widths), covariates[[row]])
            (predicted,) = model.predict_prepared(Z, covariates[[row]])
            found[row] = predicted, np.sqrt(np.mean(Z**2))
            advance()
    return found


def _warn_of_strangers(
    saved: SavedModel, predictions: Sequence[Prediction], sizes: np.ndarray
) -> None:
    """A linear model extrapolates without limit, so other units or cleaning give absurd scores."""
    low, high = saved.score_range
    strangers = []
    for prediction, size in zip(predictions, sizes, strict=True):
        from_middle = abs(prediction.value - (low + high) / 2)
        if size > FAR_PREDICTORS * saved.design_rms or from_middle > FAR_SCORE * (high - low):
            strangers.append(prediction.subject)
    if strangers:
        log.warning(
            f"Do not trust the predictions for {listing(strangers)}: their series or predictions "
            f"lie far outside the training data, whose scores ran from {low:g} to {high:g}. "
            "Check that the units and cleaning are the same."
        )


def _warn_of_merged_sessions(members: Sequence[Member], visits: int) -> None:
    sessions = {(member.subject, session_of(member.run.path)) for member in members}
    if len(sessions) > visits:
        log.warning(
            "A subject's sessions were averaged into one prediction. "
            "Name one session's files to keep them apart."
        )
