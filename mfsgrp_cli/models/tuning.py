"""Choosing λ, λ_der and α by cross-validation within a training set, and fitting the chosen model."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models import grids
from mfsgrp_cli.models.arrays import mean_by
from mfsgrp_cli.models.folds import Baseline, Fold, FoldMaker
from mfsgrp_cli.models.preparation import Preparation
from mfsgrp_cli.models.splits import inner_splits, scored_units
from mfsgrp_cli.models.study import Convergence, Options
from mfsgrp_cli.solvers.path import Path

STRIDE = 5  # values of λ solved between looks at the validation error
PATIENCE = 0.15  # a path ends once its best error lies this share of the grid behind,
RISE = 1.05  # and the error has risen by this factor since


@dataclass(frozen=True)
class Choice:
    """A point of the grids."""

    alpha: float
    freedom: float
    step: int  # along the λ grid


@dataclass
class Search:
    """Validation errors over the grids, and the best point."""

    alphas: list[float]
    freedoms: np.ndarray
    ratios: np.ndarray
    rmse: np.ndarray  # (alphas, freedoms, ratios); NaN past the end of a path

    @property
    def best(self) -> Choice:
        a, f, step = np.unravel_index(np.nanargmin(self.rmse), self.rmse.shape)
        return Choice(self.alphas[a], float(self.freedoms[f]), int(step))

    @property
    def edges(self) -> list[str]:
        """The grids on whose edge the best point lies. No curvature, and an empty model, are not edges."""
        best = self.best
        if best.step == 0 and len(self.ratios) > 1:
            return ["largest lambda"] if best.alpha == 1 else []
        on_edge = {
            "smallest lambda": 0 < best.step == len(self.ratios) - 1,
            "largest lambda_der": len(self.freedoms) > 1 and best.freedom == self.freedoms[-1],
            "smallest lambda_der": len(self.freedoms) > 1 and best.freedom == self.freedoms[0] < 1,
            "smallest alpha": len(self.alphas) > 1 and best.alpha == self.alphas[0],
            "largest alpha": len(self.alphas) > 1 and best.alpha == self.alphas[-1],
        }
        return [name for name, found in on_edge.items() if found]


@dataclass
class Model:
    """A fitted model, in the user's units of the score."""

    preparation: Preparation
    baseline: Baseline
    coef: np.ndarray  # (p, m), on the prepared design

    @property
    def raw_coef(self) -> np.ndarray:
        """The coefficients on the predictors as they were before scaling."""
        return self.coef * self.preparation.scale

    def predict(self, predictors: dict[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        return self.predict_prepared(self.preparation.apply(predictors, covariates), covariates)

    def predict_prepared(self, Z: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        return (
            self.baseline.predict(self.preparation, covariates)
            + Z.reshape(len(Z), -1) @ self.coef.ravel()
        )


class Problem:
    """One fold's objective at one α and λ_der, to be solved down the λ grid."""

    def __init__(
        self,
        fold: Fold,
        y: np.ndarray,
        alpha: float,
        freedom: float,
        weights: np.ndarray | None,
        solver: str,
        precision: float,
    ) -> None:
        self.fold, self.response = fold, fold.response(y)
        self.lambda_der = fold.lambda_der(freedom)
        if weights is None:  # so that a larger group does not enter for its size alone
            weights = np.sqrt(np.bincount(fold.study.region_groups))
        self._path = Path(
            fold.design,
            self.response.values,
            alpha=alpha,
            curvature=self.lambda_der * fold.study.roughness,
            weights=weights,
            solver=solver,
            precision=precision,
        )
        total_variance = fold.variances.sum() * fold.design.Z.shape[1]
        self.top = (
            grids.RIDGE_TOP * total_variance
            if alpha == 1
            else self._path.largest_penalty / (1 - alpha)
        )

    def solve(self, ratios: np.ndarray, tol: float, tally: Convergence) -> np.ndarray:
        """Coefficients (len(ratios), p, m), in the user's units of the score, at the next values of λ."""
        if self.top == 0:  # nothing varies, or every group is excluded
            return np.zeros((len(ratios), *self.fold.design.Z.shape[1:]))
        found = self._path.advance(self.top * ratios, tol)
        tally.add(found.gap, found.converged)
        return found.coef * self.response.unit

    def predict_held_out(self, coef: np.ndarray) -> np.ndarray:
        """(held-out rows, len(coef))."""
        brain = (
            self.fold.Z_test.reshape(len(self.fold.test), coef[0].size)
            @ coef.reshape(len(coef), -1).T
        )
        return self.fold.held_out_baseline(self.response)[:, None] + brain


@dataclass
class Tuned:
    """A model, and how it was found."""

    model: Model
    search: Search
    problem: Problem
    weights: np.ndarray | None
    convergence: Convergence


def tune(make_fold: FoldMaker, outer: Fold, y: np.ndarray, method: str, options: Options) -> Tuned:
    """Tune on the inner folds of `outer.train`, then fit all of those rows."""
    folds = [make_fold(*split) for split in inner_splits(outer.study, outer.train, options)]
    tally = Convergence()
    weights: list[np.ndarray | None] = [None] * (len(folds) + 1)
    if method == "adaptive":  # each fold is weighted by a first pass on its own training rows
        first = _search(folds, y, "lasso", options, weights, tally).best
        passes = (
            _fit(fold, y, "lasso", first, options, None, options.cv_tol, tally)
            for fold in [*folds, outer]
        )
        weights = [_adaptive_weights(problem, coef) for problem, coef in passes]
    search = _search(folds, y, method, options, weights, tally)
    problem, coef = _fit(outer, y, method, search.best, options, weights[-1], options.tol, tally)
    return Tuned(
        Model(outer.preparation, problem.response.baseline, coef),
        search,
        problem,
        weights[-1],
        tally,
    )


def _adaptive_weights(problem: Problem, coef: np.ndarray) -> np.ndarray:
    """1/‖β̂ⱼ‖, relative to the largest norm; infinite for the groups that the first pass dropped."""
    norms = problem.fold.design.group_norms(coef)
    return np.divide(norms.max(), norms, out=np.full(len(norms), np.inf), where=norms > 0)


def _fit(
    fold: Fold,
    y: np.ndarray,
    method: str,
    choice: Choice,
    options: Options,
    weights: np.ndarray | None,
    tol: float,
    tally: Convergence,
) -> tuple[Problem, np.ndarray]:
    problem = Problem(
        fold, y, choice.alpha, choice.freedom, weights, options.solver, min(tol, options.cv_tol)
    )
    ratios = grids.lambda_ratios(method, options)
    if choice.alpha < 1:  # warm starts, whose own accuracy does not matter
        problem.solve(ratios[: choice.step], options.cv_tol, Convergence())
    return problem, problem.solve(ratios[choice.step : choice.step + 1], tol, tally)[0]


def _search(
    folds: list[Fold],
    y: np.ndarray,
    method: str,
    options: Options,
    weights: list[np.ndarray | None],
    tally: Convergence,
) -> Search:
    study = folds[0].study
    alphas, ratios = grids.alphas(method, options), grids.lambda_ratios(method, options)
    freedoms = grids.freedoms(method, options, study.roughness)
    held = np.concatenate([fold.test for fold in folds])
    units = scored_units(study, options.split)[held]
    rmse = np.full((len(alphas), len(freedoms), len(ratios)), np.nan)
    for f, freedom in enumerate(freedoms):
        for a, alpha in enumerate(alphas):
            problems = [
                Problem(fold, y, alpha, freedom, weight, options.solver, options.cv_tol)
                for fold, weight in zip(folds, weights, strict=False)
            ]
            for at in range(
                0, len(ratios), STRIDE
            ):  # the folds advance together, so that all can stop early
                next_ratios = ratios[at : at + STRIDE]
                predicted = np.vstack(
                    [
                        p.predict_held_out(p.solve(next_ratios, options.cv_tol, tally))
                        for p in problems
                    ]
                )
                errors = mean_by(predicted - y[held, None], units)
                rmse[a, f, at : at + STRIDE] = np.sqrt(np.mean(errors**2, axis=0))
                if not options.full_path and _has_turned_up(rmse[a, f, : at + STRIDE], len(ratios)):
                    break
        for fold in folds:
            if not fold.kept:
                fold.design.forget_layouts()
    return Search(alphas, freedoms, ratios, rmse)


def _has_turned_up(rmse: np.ndarray, grid_size: int) -> bool:
    best = int(np.argmin(rmse))
    return len(rmse) - 1 - best >= PATIENCE * grid_size and rmse[-1] ** 2 > RISE * rmse[best] ** 2
