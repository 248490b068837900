"""One conformance suite, run over every entry of registry.OUTCOMES."""

from dataclasses import replace

import numpy as np
import pytest

from mfsgrp_cli.cohort.columns import TableColumn
from mfsgrp_cli.models.covariates import CovariateFit
from mfsgrp_cli.models.evaluation import Scored
from mfsgrp_cli.models.outcomes import OUTCOMES, Outcome
from mfsgrp_cli.storage.fit_tables import TABLES
from mfsgrp_cli.tables.sheet import read_sheet

# For each outcome, some distinct cells of a column of its kind.
CELLS = {
    "number": ["12.5", "-3", "40", "7.25", "19"],
}

ROWS = np.arange(60)
COVARIATES = np.random.default_rng(0).normal(size=(len(ROWS), 2))


@pytest.fixture(params=OUTCOMES)
def outcome(request):
    if request.param not in CELLS:
        pytest.fail(f"Add {request.param!r} to CELLS in tests/test_outcomes.py.")
    return OUTCOMES[request.param]


@pytest.fixture
def column(outcome, tmp_path):
    """A cell for each of ROWS, and then a missing one."""
    cells = [*np.resize(CELLS[outcome.name], len(ROWS)), "n/a"]
    lines = [f"s{i}\t{cell}\n" for i, cell in enumerate(cells)]
    (tmp_path / "t.tsv").write_text("id\ty\n" + "".join(lines))
    return TableColumn(read_sheet(tmp_path / "t.tsv"), "y", range(len(cells)))


@pytest.fixture
def y(outcome, column):
    return outcome.encode(column)[ROWS]


@pytest.fixture
def scored(y):
    """Predictions that lie about halfway from the baseline to the truth."""
    baseline = np.full(len(y), y.mean())
    share = np.random.default_rng(0).uniform(0.2, 0.8, len(y))
    predicted = baseline + share * (y - baseline)
    return Scored(rows=ROWS, observed=y, predicted=predicted, baseline=baseline)


def test_it_is_the_first_to_accept_its_own_column(outcome, column):
    assert isinstance(outcome, Outcome)
    assert next(entry for entry in OUTCOMES.values() if entry.accepts(column)) is outcome


def test_distinct_cells_stay_distinct_and_a_missing_one_is_nan(outcome, column):
    *given, missing = outcome.encode(column)
    assert len(set(given)) == len(CELLS[outcome.name])
    assert np.isfinite(given).all()
    assert np.isnan(missing)


@pytest.mark.parametrize("rescale", [False, True])
def test_the_solver_is_given_nothing_that_the_baseline_explains(outcome, y, rescale):
    response = outcome.response(y, CovariateFit(COVARIATES), rescale=rescale)
    explainers = np.column_stack([np.ones(len(y)), COVARIATES])
    np.testing.assert_allclose(response.values @ explainers, 0, atol=1e-9)
    assert response.values.any()
    assert response.unit > 0
    assert response.baseline.predict(COVARIATES).shape == y.shape


def test_tuning_prefers_better_predictions(outcome, y, scored):
    solutions = np.column_stack([scored.baseline, scored.predicted, y])
    errors = outcome.tuning_error(y, solutions, ROWS)
    assert errors[0] > errors[1] > errors[2]


def test_a_subjects_further_scans_add_no_weight_in_tuning(outcome, y, scored):
    predicted = scored.predicted[:, None]
    repeated = np.concatenate([ROWS, [0, 0, 0, 1]])
    once = outcome.tuning_error(y, predicted, ROWS)
    assert outcome.tuning_error(y[repeated], predicted[repeated], repeated) == pytest.approx(once)


def test_the_statistic_is_a_gain_over_the_baseline(outcome, scored):
    perfect = outcome.statistic(replace(scored, predicted=scored.observed))
    assert outcome.statistic(replace(scored, predicted=scored.baseline)) == 0
    assert 0 < outcome.statistic(scored) < perfect


def test_its_summary_is_seeded_and_fits_the_table(outcome, scored):
    summary = outcome.summarise(scored, ROWS, 0)
    assert set(summary) <= set(TABLES["metrics"])
    assert outcome.statistic(scored) in summary.values()
    assert np.isfinite(list(summary.values())).all()
    assert outcome.summarise(scored, ROWS, 0) == summary != outcome.summarise(scored, ROWS, 1)


def test_null_scores_come_from_the_donors(outcome, y):
    donors = np.random.default_rng(0).permutation(ROWS)
    none = COVARIATES[:, :0]
    np.testing.assert_allclose(outcome.null_scores(y, none, ROWS, donors), y[donors])
    np.testing.assert_allclose(outcome.null_scores(y, COVARIATES, ROWS, ROWS), y)
