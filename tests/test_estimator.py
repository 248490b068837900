import numpy as np
import pytest
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

from mfsgrp_cli import MFGRegressor
from mfsgrp_cli.models.simulation import draw_sample, true_curves

T = np.linspace(0, 1, 100)


@pytest.fixture(scope="module")
def sample():
    return draw_sample(150, 0.1, np.random.default_rng(0))


def test_recovers_the_true_curves_in_the_users_units(sample):
    X, y = sample
    model = MFGRegressor("adaptive", n_basis=21).fit(X, y)
    assert list(np.flatnonzero(model.selected_)) == [0, 1, 2]
    assert model.converged_
    assert np.sqrt(np.mean((model.coef_[:3] - true_curves(T)) ** 2)) < 0.15
    np.testing.assert_allclose(
        model.predict(X), model.intercept_ + np.trapezoid(X * model.coef_, T).sum(axis=1), atol=0.1
    )
    np.testing.assert_allclose(model.norms_, np.sqrt(np.trapezoid(model.coef_**2, T)), rtol=0.01)


def test_works_with_scikit_learn(sample):
    model = MFGRegressor(n_basis=8, n_lambdas=15, n_curvatures=1)
    assert is_regressor(model)
    assert clone(model).get_params() == model.get_params()
    assert cross_val_score(model, *sample, cv=3).min() > 0.95
    assert GridSearchCV(model, {"n_basis": [1, 8]}, cv=2).fit(*sample).best_params_ == {
        "n_basis": 8
    }
    with pytest.raises(NotFittedError):
        model.predict(sample[0])


@pytest.mark.parametrize(
    "options",
    [
        {"basis": "fourier"},
        {"solver": "gmd"},
        {"solver": "admm"},
        {"method": "ridge"},
        {"method": "ols"},
    ],
)
def test_uneven_times_with_each_basis_and_solver(sample, options):
    X, y = sample[0][:, :5], sample[1]
    kept = np.unique((99 * np.linspace(0, 1, 50) ** 1.6).round().astype(int))
    model = MFGRegressor(n_basis=9, times=T[kept], n_lambdas=15, n_curvatures=2, **options)
    assert model.fit(X[:120, :, kept], y[:120]).score(X[120:, :, kept], y[120:]) > 0.95


def test_grouped_regions_enter_together(sample):
    model = MFGRegressor("adaptive", n_basis=8, region_groups=[*range(18), 0]).fit(*sample)
    assert list(np.flatnonzero(model.selected_)) == [0, 1, 2, 18]


def test_groups_keep_a_subjects_scans_together_while_tuning():
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(30), 3)
    X = rng.normal(size=(30, 10, 20))[subjects]
    y = rng.normal(size=30)[subjects]
    model = MFGRegressor(n_basis=8, n_curvatures=1)
    assert clone(model).fit(X, y).lambda_ < 0.2 * clone(model).fit(X, y, groups=subjects).lambda_


@pytest.mark.parametrize(
    "bad",
    [{"method": "x"}, {"n_basis": 0}, {"alpha": 1}, {"times": [1, 2]}, {"region_groups": [1]}],
)
def test_bad_parameters_are_named(sample, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        MFGRegressor(**bad).fit(*sample)
