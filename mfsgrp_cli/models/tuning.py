"""Choosing λ, λ_der and α by cross-validation within a training set, and fitting the chosen model."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models import grids
from mfsgrp_cli.models.arrays import mean_by
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import Fold, FoldMaker
from mfsgrp_cli.models.model import Model
from mfsgrp_cli.models.problem import Problem
from mfsgrp_cli.models.search import Choice, Search
from mfsgrp_cli.models.splits import inner_splits, scored_units
from mfsgrp_cli.models.study import Options

STRIDE = 5  # values of λ solved between looks at the validation error
PATIENCE = 0.15  # a path ends once its best error lies this share of the grid behind,
RISE = 1.05  # and the error has risen by this factor since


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
