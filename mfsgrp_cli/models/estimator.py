"""The scikit-learn estimator."""

import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from mfsgrp_cli.defaults import BASES, DEFAULTS, SCALES, SOLVERS, BasisName
from mfsgrp_cli.errors import ConvergenceWarning
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.kinds import PREDICTORS
from mfsgrp_cli.models.arrays import numbered
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.methods import METHODS
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.outcomes.number import Number
from mfsgrp_cli.models.predictors import Predictors, gather
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.models.training_set import Job
from mfsgrp_cli.models.tuning import Tuned, tune_one

FEWEST_SUBJECTS = 3  # so that a training set has two, and so a variance

_LEAST_COUNTS = {"n_basis": 1, "n_lambdas": 2, "n_curvatures": 1, "folds": 2}
_SHARES = ("lambda_min_ratio", "tol", "cv_tol")
_CHOICES = {"method": tuple(METHODS), "scale": SCALES, "solver": SOLVERS, "basis": BASES}


class MFGRegressor(RegressorMixin, BaseEstimator):
    """Regression of a score on curves, with the penalties tuned by cross-validation.

    Each region's curve is smoothed in a basis, and its coefficient is a curve too. The model is
    that of `mfsgrp fit` with time curves, and parameters mean what its options do.

    Parameters
    ----------
    method : {"lasso", "enet", "adaptive", "ridge", "ols"}, default "lasso"
        MFG-LASSO, MFG-EN, the adaptive lasso, ridge or least squares. The last two keep every
        region.
    n_basis : int, default 31
        Basis functions for each curve.
    basis : {"bspline", "fourier"}, default "bspline"
        Cubic B-splines or a Fourier series.
    times : array_like of shape (points,), optional
        The rising places of the points, in any unit. By default they are evenly spaced.
    region_groups : array_like of shape (regions,), optional
        A label for each region. Those with one label enter and leave together.
    scale : {"region", "global", "none"}, default "region"
        Equal variance for each region, one scale for all, or the paper's: none.
    solver : {"auto", "gmd", "admm"}, default "auto"
        Block descent, or one of the paper's two, which are slower.
    alpha : float or sequence of float, default (0.05, 0.5, 0.95)
        The values that "enet" tries, each at least 0 and below 1. 0 is the lasso, and larger is
        nearer to ridge: the opposite of glmnet and scikit-learn. For ridge itself, use `method`.
    n_lambdas : int, default 100
        Values of λ on the path of a method that selects regions.
    lambda_min_ratio : float, default 0.005
        The smallest λ of that path over the largest.
    n_curvatures : int, default 4
        Values of λ_der, the penalty on curvature, to try. 1 turns that penalty off.
    full_path : bool, default False
        Whether to go on down each path after its validation error has turned up or levelled off.
    tol : float, default 1e-6
        The bound on the relative duality gap of the fitted model.
    cv_tol : float, default 3e-3
        The bound on the relative duality gap while tuning.
    folds : int, default 5
        The folds that tune the penalties.
    random_state : int or None, default 0
        Seeds the folds. None draws a new seed for each fit.

    Attributes
    ----------
    coef_ : ndarray of shape (regions, points)
        The coefficient curves, in the units of X and y, on the domain mapped to [0, 1].
    intercept_ : float
        A prediction is ``intercept_`` + Σⱼ ∫ Xⱼ(t) ``coef_[j]``(t) dt.
    norms_ : ndarray of shape (regions,)
        The L² norms of the coefficient curves.
    selected_ : ndarray of bool, shape (regions,)
        Whether each region's curve is other than zero.
    lambda_ : float
        The tuned λ. Like the next, it applies to the problem after scaling.
    lambda_der_ : float
        The tuned λ_der.
    alpha_ : float
        The tuned α: 0 for the lasso, and 1 for ridge.
    edges_ : list of str
        The edges of the grids that the tuned values lie on, such as "smallest lambda", where the
        validation error is still falling.
    converged_ : bool
        Whether every solution met its tolerance, in tuning too.
    n_features_in_ : int
        The number of regions.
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
        """Tune the penalties, and fit all scans with them.

        Parameters
        ----------
        X : array_like of shape (scans, regions, points)
            A point that is NaN in every region is a gap in that scan. A region with any other NaN
            is missing from that scan, and takes the training mean.
        y : array_like of shape (scans,)
            The scores.
        groups : array_like of shape (scans,), optional
            Subject ids. Scans with one id are never on both sides of a tuning split, so give
            these wherever a subject has several scans.

        Returns
        -------
        self

        Raises
        ------
        ValueError
            If a parameter is not valid, a shape is wrong, or there are too few subjects.

        Warns
        -----
        ConvergenceWarning
            If any solution missed its tolerance.
        """
        options = self._options()
        curves = _check_curves(X)
        scores = check_array(column_or_1d(y, warn=True), ensure_2d=False, dtype=float)
        scans, regions, points = curves.shape
        subjects = _label_numbers(groups, scans, "groups")
        region_groups = _label_numbers(self.region_groups, regions, "region_groups")
        if len(scores) != scans or subjects.max() + 1 < max(self.folds, FEWEST_SUBJECTS):
            raise ValueError(
                "y needs a value for each scan, and there must be a subject for each fold, "
                f"and at least {FEWEST_SUBJECTS}"
            )
        self._times = _check_times(self.times, points)
        self._basis = Basis(self.basis, self.n_basis)
        study = Study(
            predictors=self._predictors(curves, region_groups),
            roughness=self._basis.roughness,
            covariates=np.empty((scans, 0)),
            subjects=subjects,
            visits=_visits(subjects, scores),
        )
        everyone = Job(Target(scores, Number()), np.arange(scans))
        tuned = tune_one(FoldMaker(study, options), everyone, METHODS[self.method], options)

        self._set_attributes(tuned)
        if not self.converged_:
            message = f"{tuned.convergence.unconverged} solutions did not converge"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Predict a score for each scan.

        Parameters
        ----------
        X : array_like of shape (scans, regions, points)
            The regions and points of `fit`. NaN means what it does there.

        Returns
        -------
        ndarray of shape (scans,)
        """
        check_is_fitted(self)
        curves = _check_curves(X)
        if curves.shape[1:] != self.coef_.shape:
            raise ValueError(
                f"X has {curves.shape[1:]} regions and points, but the model has {self.coef_.shape}"
            )
        no_covariates = np.empty((len(curves), 0))
        return self._model.predict(self._smooth(curves), no_covariates)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        return tags

    def _smooth(self, curves: np.ndarray) -> dict[str, np.ndarray]:
        """The predictors, (scans, regions, n_basis), of `curves`, (scans, regions, points)."""
        kind = PREDICTORS["time"]
        span = self._times[0], self._times[-1]
        coordinates = [kind.compute(scan.T, self._times, span, self._basis) for scan in curves]
        return {kind.name: np.stack(coordinates)}

    def _predictors(self, curves: np.ndarray, region_groups: np.ndarray) -> Predictors:
        """They stay in double precision, like the caller's own arrays."""
        ((kind, coordinates),) = self._smooth(curves).items()
        return gather(coordinates, {kind: self.n_basis}, region_groups, np.float64)

    def _set_attributes(self, tuned: Tuned) -> None:
        model = tuned.model
        places = (self._times - self._times[0]) / np.ptp(self._times)
        self._model = model
        self.n_features_in_ = len(model.coef)
        self.coef_ = model.raw_coef @ self._basis.evaluate(places).T
        at_the_mean = float(np.sum(model.raw_coef * model.preparation.mean))
        self.intercept_ = model.baseline.mean - at_the_mean
        self.norms_ = model.norms
        self.selected_ = self.norms_ > 0
        self.lambda_ = tuned.lambda_
        self.lambda_der_ = tuned.problem.lambda_der
        self.alpha_ = tuned.search.best.alpha
        self.edges_ = tuned.search.edges
        self.converged_ = tuned.convergence.unconverged == 0

    def _options(self) -> Options:
        alphas = np.atleast_1d(np.asarray(self.alpha, dtype=float))
        invalid = self._first_invalid(alphas)
        if invalid:
            value = getattr(self, invalid)
            raise ValueError(f"{invalid}={value!r} is not valid; see `mfsgrp fit --help`")
        seed = self.random_state
        if seed is None:
            seed = int(np.random.default_rng().integers(2**31))
        return Options(
            scale=self.scale,
            solver=self.solver,
            alpha=tuple(alphas.tolist()),
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=self.lambda_min_ratio,
            n_curvatures=self.n_curvatures,
            full_path=self.full_path,
            tol=self.tol,
            cv_tol=self.cv_tol,
            folds=self.folds,
            seed=seed,
        )

    def _first_invalid(self, alphas: np.ndarray) -> str | None:
        for name, least in _LEAST_COUNTS.items():
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                return name
        for name in _SHARES:
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 < float(value) < 1:
                return name
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                return name
        if alphas.size == 0 or not np.all((alphas >= 0) & (alphas < 1)):
            return "alpha"
        return None


def _check_curves(X: ArrayLike) -> np.ndarray:
    curves = check_array(X, allow_nd=True, dtype=float, ensure_all_finite="allow-nan")
    if curves.ndim == 3:
        is_gap = np.isnan(curves).all(axis=1)  # (scans, points)
        if np.all(np.sum(~is_gap, axis=1) >= 2):
            return curves
    raise ValueError(
        "X must be shaped (scans, regions, points), with at least two points in every scan"
    )


def _check_times(times: ArrayLike | None, points: int) -> np.ndarray:
    if times is None:
        return np.linspace(0, 1, points)
    values = np.asarray(times, dtype=float)
    if values.shape != (points,) or not np.all(np.diff(values) > 0):
        raise ValueError("times must rise, and have a value for each point")
    return values


def _label_numbers(labels: ArrayLike | None, count: int, name: str) -> np.ndarray:
    """(count,). Without labels, each has its own."""
    if labels is None:
        return np.arange(count)
    if np.shape(labels) != (count,):
        raise ValueError(f"{name} must have {count} labels")
    return numbered(np.asarray(labels))


def _visits(subjects: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """(scans,): a subject's scans with one score are a visit, whose predictions are averaged."""
    pairs = np.column_stack([subjects, scores])
    _, numbers = np.unique(pairs, axis=0, return_inverse=True)
    return numbers.ravel()
