"""Choosing λ, λ_der and α by cross-validation within a training set, and fitting the choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import Fold, FoldMaker
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.model import Model
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.problem import Problem
from mfsgrp_cli.models.search import Search
from mfsgrp_cli.models.splits import inner_splits, scored_units
from mfsgrp_cli.models.study import Options

STRIDE = 5  # values of λ solved between looks at the validation error
PATIENCE = 0.15  # a path ends once its best error lies this share of the grid behind,
RISE = 1.05  # and the squared error has risen by this factor since

Weights = np.ndarray | None  # (groups,), or the usual ones


@dataclass(frozen=True, kw_only=True)
class Tuned:
    """A model, and how it was found."""

    model: Model
    search: Search
    problem: Problem  # that the model solves
    weights: Weights
    convergence: Convergence

    @property
    def lambda_(self) -> float:
        return float(self.problem.largest_lambda * self.search.grid.ratios[self.search.best.step])


def tune(
    make_fold: FoldMaker, outer: Fold, target: Target, method: Method, options: Options
) -> Tuned:
    """Tune on the inner folds of `outer.train`, then fit all of those rows."""
    inner = [make_fold(*split) for split in inner_splits(outer.study, outer.train, options)]
    tuner = _Tuner(inner, outer, target, options)
    usual: list[Weights] = [None] * (len(inner) + 1)
    *inner_weights, outer_weights = method.weights(tuner.first_pass) or usual
    search = tuner.search(method, inner_weights)
    problem, coef = tuner.fit(outer, search, outer_weights, options.tol)
    return Tuned(
        model=Model(outer.preparation, problem.response.baseline, coef),
        search=search,
        problem=problem,
        weights=outer_weights,
        convergence=tuner.tally,
    )


class _Tuner:
    """One training set's folds and score, and the tally of all that is solved for them."""

    def __init__(self, inner: list[Fold], outer: Fold, target: Target, options: Options) -> None:
        self.inner = inner
        self.outer = outer
        self.target = target
        self.options = options
        self.tally = Convergence()

    def first_pass(self, method: Method) -> list[np.ndarray]:
        """A method's group norms in each fold, the outer one last, at its tuned penalties."""
        search = self.search(method, [None] * len(self.inner))
        norms = []
        for fold in [*self.inner, self.outer]:
            _, coef = self.fit(fold, search, None, self.options.cv_tol)
            norms.append(fold.design.group_norms(coef))
        return norms

    def search(self, method: Method, weights: Sequence[Weights]) -> Search:
        """The validation errors over a method's grid. `weights` has those of each inner fold."""
        grid = method.grid(self.options, self.outer.study.roughness)
        errors = np.empty((len(grid.alphas), len(grid.freedoms), len(grid.ratios)))
        for j, freedom in enumerate(grid.freedoms):
            for i, alpha in enumerate(grid.alphas):
                problems = self._inner_problems(alpha, freedom, weights)
                errors[i, j] = self._path_errors(problems, grid.ratios)
            for fold in self.inner:
                if not fold.kept:  # the solver's layouts serve one λ_der only
                    fold.design.forget_layouts()
        return Search(grid, errors)

    def fit(
        self, fold: Fold, search: Search, weights: Weights, tol: float
    ) -> tuple[Problem, np.ndarray]:
        """A fold's problem at the best point of a search, and its coefficients, (p, m)."""
        best = search.best
        problem = Problem(
            fold,
            self.target,
            alpha=best.alpha,
            freedom=best.freedom,
            weights=weights,
            solver=self.options.solver,
            precision=min(tol, self.options.cv_tol),
        )
        ratios = search.grid.ratios
        if best.alpha < 1:  # warm starts, whose own accuracy does not matter; ridge needs none
            problem.solve(ratios[: best.step], self.options.cv_tol, Convergence())
        (coef,) = problem.solve(ratios[[best.step]], tol, self.tally)
        return problem, coef

    def _inner_problems(
        self, alpha: float, freedom: float, weights: Sequence[Weights]
    ) -> list[Problem]:
        return [
            Problem(
                fold,
                self.target,
                alpha=alpha,
                freedom=freedom,
                weights=own_weights,
                solver=self.options.solver,
                precision=self.options.cv_tol,
            )
            for fold, own_weights in zip(self.inner, weights, strict=True)
        ]

    def _path_errors(self, problems: list[Problem], ratios: np.ndarray) -> np.ndarray:
        """(len(ratios),), NaN past the path's end. The folds advance together, so all can stop."""
        held = np.concatenate([fold.test for fold in self.inner])
        units = scored_units(self.outer.study, self.options.split)[held]
        y = self.target.y[held]
        outcome = self.target.outcome
        errors = np.full(len(ratios), np.nan)
        for start in range(0, len(ratios), STRIDE):
            end = start + STRIDE
            predicted = []
            for problem in problems:
                coef = problem.solve(ratios[start:end], self.options.cv_tol, self.tally)
                predicted.append(problem.predict_held_out(coef))
            errors[start:end] = outcome.tuning_error(y, np.vstack(predicted), units)
            if not self.options.full_path and _has_turned_up(errors[:end], len(ratios)):
                break
        return errors


def _has_turned_up(errors: np.ndarray, grid_size: int) -> bool:
    best = int(np.argmin(errors))
    steps_since = len(errors) - 1 - best
    has_risen = errors[-1] ** 2 > RISE * errors[best] ** 2
    return steps_since >= PATIENCE * grid_size and has_risen
