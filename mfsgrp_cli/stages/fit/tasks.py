"""The units of work in a fit. Each is fixed by its arguments alone, whichever worker runs it."""

from dataclasses import asdict, dataclass

import numpy as np

from mfsgrp_cli.execution.store import Result
from mfsgrp_cli.inference import stability
from mfsgrp_cli.inference.permutation import permuted_scores
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.nested import fit_outer_fold, pool
from mfsgrp_cli.models.problem import Problem
from mfsgrp_cli.models.search import Choice
from mfsgrp_cli.models.splits import outer_splits
from mfsgrp_cli.models.study import SPARSE_METHODS, Options
from mfsgrp_cli.models.tuning import Tuned, tune
from mfsgrp_cli.storage.shared_study import SharedStudy


@dataclass(frozen=True)
class Analysis:
    """One target by one method."""

    shared: SharedStudy
    y: np.ndarray
    method: str
    options: Options

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(~np.isnan(self.y))


def outer_fold(analysis: Analysis, number: int) -> Result:
    """The predictions for one outer fold."""
    make_fold = analysis.shared.fold_maker()
    split = outer_splits(make_fold.study, analysis.rows, analysis.options)[number]
    tuned, held = fit_outer_fold(make_fold, split, analysis.y, analysis.method, analysis.options)
    return {"held": vars(held), "convergence": vars(tuned.convergence)}


def final_model(analysis: Analysis) -> Result:
    """The reported model: tuned once more, on everyone."""
    make_fold = analysis.shared.fold_maker()
    fold = make_fold(analysis.rows)
    tuned = tune(make_fold, fold, analysis.y, analysis.method, analysis.options)
    best = tuned.search.best
    return {
        "model": asdict(tuned.model),
        "choice": asdict(best),
        "search": vars(tuned.search),
        "top": tuned.problem.top,
        "lambda_der": tuned.problem.lambda_der,
        "edges": tuned.search.edges,
        "contributions": np.einsum("npm,pm->np", fold.design.Z, tuned.model.coef).std(axis=0),
        "design_rms": np.sqrt(fold.variances.mean()),
        "path": _path_norms(tuned, analysis),
        "convergence": vars(tuned.convergence),
    }


def _path_norms(tuned: Tuned, analysis: Analysis) -> np.ndarray:
    """Each region's scaled norm at the values of λ that tuning visited, (steps, regions)."""
    search, best, options = tuned.search, tuned.search.best, analysis.options
    if analysis.method not in SPARSE_METHODS:
        return np.empty((0, len(tuned.model.coef)))
    visited = ~np.isnan(
        search.rmse[search.alphas.index(best.alpha), list(search.freedoms).index(best.freedom)]
    )
    problem = Problem(
        tuned.problem.fold,
        analysis.y,
        best.alpha,
        best.freedom,
        tuned.weights,
        options.solver,
        options.cv_tol,
    )
    return np.linalg.norm(
        problem.solve(search.ratios[visited], options.cv_tol, tuned.convergence), axis=2
    )


def permutation(analysis: Analysis, number: int) -> Result:
    """R² of the whole nested procedure, on the same folds, for one set of null scores."""
    make_fold, options = analysis.shared.fold_maker(), analysis.options
    y = permuted_scores(make_fold.study, analysis.y, options.seed, number)
    tally, folds = Convergence(), []
    for split in outer_splits(make_fold.study, analysis.rows, options):
        tuned, held = fit_outer_fold(make_fold, split, y, analysis.method, options)
        tally.merge(tuned.convergence)
        folds.append(held)
    return {"r2": pool(make_fold.study, y, folds, options).r2, "convergence": vars(tally)}


def subsample(analysis: Analysis, choice: Choice, count: int, number: int) -> Result:
    """The first groups to enter on one half-sample."""
    study, tally = analysis.shared.fold_maker().study, Convergence()
    rows = stability.half_sample(study, analysis.rows, analysis.options.seed, number)
    entered = stability.first_to_enter(
        study, rows, analysis.y, choice, count, analysis.options, tally
    )
    return {"groups": entered, "convergence": vars(tally)}
