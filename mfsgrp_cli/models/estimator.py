"""The scikit-learn estimator."""

import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from mfsgrp_cli.defaults import DEFAULTS, SCALES, SOLVERS, BasisName
from mfsgrp_cli.errors import ConvergenceWarning
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.kinds import PREDICTORS
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.methods import METHODS
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.outcomes.number import Number
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.models.tuning import tune


class MFGRegressor(RegressorMixin, BaseEstimator):
    """Regression of a score on curves, with the penalties tuned by cross-validation.

    X is (scans, regions, points). A point that is NaN in every region is a gap in that scan. A region with any
    other NaN is missing from that scan, and takes the training mean. Pass subject ids as `groups` to `fit`
    where a subject has several scans.

    `times` gives the places of unevenly spaced points, `region_groups` a label for each region (those with one
    label enter and leave together), and `random_state` seeds the folds. The other parameters are the options
    of `mfsgrp fit` with the same names. `alpha` is the grid for `method="enet"`: 0 is the lasso and 1 is ridge.

    Fitted attributes:
        coef_        (regions, points) coefficient curves, on the domain mapped to [0, 1], in the units of X and y
        intercept_   so that a prediction is intercept_ + Σⱼ ∫ Xⱼ coef_ⱼ
        norms_       (regions,) their L² norms
        selected_    (regions,) whether each is non-zero
        lambda_, lambda_der_, alpha_   the tuned penalties, on the scaled problem
        edges_       the grids on whose edge they lie
        converged_   whether every solution met its tolerance
    """

    def __init__(
        self,
        method: str = "lasso",
        *,
        n_basis: int = DEFAULTS.n_basis,
        basis: BasisName = "bspline",
        times: ArrayLike | None = None,
        region_groups: ArrayLike | None = None,
        scale: str = "region",
        solver: str = "auto",
        alpha: Sequence[float] | float = DEFAULTS.alpha,
        n_lambdas: int = DEFAULTS.n_lambdas,
        lambda_min_ratio: float = DEFAULTS.lambda_min_ratio,
        n_curvatures: int = DEFAULTS.n_curvatures,
        full_path: bool = False,
        tol: float = DEFAULTS.tol,
        cv_tol: float = DEFAULTS.cv_tol,
        folds: int = DEFAULTS.folds,
        random_state: int | None = 0,
    ) -> None:
        self.method = method
        self.n_basis = n_basis
        self.basis = basis
        self.times = times
        self.region_groups = region_groups
        self.scale = scale
        self.solver = solver
        self.alpha = alpha
        self.n_lambdas = n_lambdas
        self.lambda_min_ratio = lambda_min_ratio
        self.n_curvatures = n_curvatures
        self.full_path = full_path
        self.tol = tol
        self.cv_tol = cv_tol
        self.folds = folds
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> "MFGRegressor":
        """Tune and fit. Scans with one label in `groups` are never on both sides of a tuning split."""
        options, curves = self._options(), _check_curves(X)
        scores = check_array(column_or_1d(y, warn=True), ensure_2d=False, dtype=float)
        count, regions, points = curves.shape
        subjects, labels = (
            _numbered(groups, count, "groups"),
            _numbered(self.region_groups, regions, "region_groups"),
        )
        if len(scores) != count or subjects.max() + 1 < max(self.folds, 3):
            raise ValueError(
                "y needs a value for each scan, and there must be a subject for each fold, and at least 3"
            )
        self._times = (
            np.linspace(0, 1, points) if self.times is None else np.asarray(self.times, dtype=float)
        )
        if self._times.shape != (points,) or not np.all(np.diff(self._times) > 0):
            raise ValueError("times must rise, and have a value for each point")
        self._recipe = Recipe(
            (PREDICTORS["time"],),
            Basis(self.basis, self.n_basis),
            {"time": (self._times[0], self._times[-1])},
        )
        visits = np.unique(np.column_stack([subjects, scores]), axis=0, return_inverse=True)[
            1
        ].ravel()
        study = Study(
            predictors=self._smooth(curves),
            roughness=self._recipe.roughness(regions),
            covariates=np.empty((count, 0)),
            region_groups=labels,
            subjects=subjects,
            visits=visits,
        )
        make_fold = FoldMaker(study, options)
        tuned = tune(
            make_fold,
            make_fold(np.arange(count)),
            Target(scores, Number()),
            METHODS[self.method],
            options,
        )

        self._model, coef, best = tuned.model, tuned.model.raw_coef, tuned.search.best
        self.n_features_in_ = regions
        self.coef_ = (
            coef
            @ self._recipe.basis.evaluate((self._times - self._times[0]) / np.ptp(self._times)).T
        )
        self.intercept_ = tuned.model.baseline.mean - float(
            np.sum(coef * tuned.model.preparation.mean)
        )
        self.norms_ = np.linalg.norm(coef, axis=1)
        self.selected_ = self.norms_ > 0
        self.lambda_ = tuned.lambda_
        self.lambda_der_, self.alpha_, self.edges_ = (
            tuned.problem.lambda_der,
            best.alpha,
            tuned.search.edges,
        )
        self.converged_ = tuned.convergence.unconverged == 0
        if not self.converged_:
            warnings.warn(
                f"{tuned.convergence.unconverged} solutions did not converge",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """A prediction for each scan."""
        check_is_fitted(self)
        curves = _check_curves(X)
        if curves.shape[1:] != self.coef_.shape:
            raise ValueError(
                f"X has {curves.shape[1:]} regions and points, but the model has {self.coef_.shape}"
            )
        return self._model.predict(self._smooth(curves), np.empty((len(curves), 0)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array, tags.input_tags.allow_nan = (
            False,
            True,
            True,
        )
        return tags

    def _smooth(self, curves: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "time": np.stack([self._recipe.compute(scan.T, self._times)["time"] for scan in curves])
        }

    def _options(self) -> Options:
        alpha = tuple(np.atleast_1d(np.asarray(self.alpha, dtype=float)).tolist())
        least = {"n_basis": 1, "n_lambdas": 2, "n_curvatures": 1, "folds": 2}
        valid = {
            name: isinstance(value := getattr(self, name), Integral) and int(value) >= low
            for name, low in least.items()
        }
        for name in ("lambda_min_ratio", "tol", "cv_tol"):
            valid[name] = isinstance(value := getattr(self, name), Real) and 0 < float(value) < 1
        valid |= {
            "method": self.method in METHODS,
            "scale": self.scale in SCALES,
            "solver": self.solver in SOLVERS,
        }
        valid |= {
            "basis": self.basis in ("bspline", "fourier"),
            "alpha": bool(alpha) and all(0 <= a < 1 for a in alpha),
        }
        for name in [name for name, ok in valid.items() if not ok]:
            raise ValueError(
                f"{name}={getattr(self, name)!r} is not valid; see `mfsgrp fit --help`"
            )
        seed = (
            int(np.random.default_rng().integers(2**31))
            if self.random_state is None
            else self.random_state
        )
        return Options(
            scale=self.scale,
            solver=self.solver,
            alpha=alpha,
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=self.lambda_min_ratio,
            n_curvatures=self.n_curvatures,
            full_path=self.full_path,
            tol=self.tol,
            cv_tol=self.cv_tol,
            folds=self.folds,
            seed=seed,
        )


def _check_curves(X: ArrayLike) -> np.ndarray:
    curves = check_array(X, allow_nd=True, dtype=float, ensure_all_finite="allow-nan")
    if curves.ndim != 3 or np.any(np.sum(~np.isnan(curves).all(axis=1), axis=1) < 2):
        raise ValueError(
            "X must be shaped (scans, regions, points), with at least two points in every scan"
        )
    return curves


def _numbered(labels: ArrayLike | None, count: int, name: str) -> np.ndarray:
    if labels is None:
        return np.arange(count)
    if np.shape(labels) != (count,):
        raise ValueError(f"{name} must have {count} labels")
    return np.unique(np.asarray(labels), return_inverse=True)[1]
