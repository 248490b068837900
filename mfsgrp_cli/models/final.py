"""The reported model: tuned and fitted once more, on everyone."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.model import Model
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.problem import Problem
from mfsgrp_cli.models.search import Search
from mfsgrp_cli.models.study import Options
from mfsgrp_cli.models.tuning import Tuned, tune


@dataclass(frozen=True, kw_only=True)
class Final:
    """The model, with what its tables and figures show."""

    model: Model
    search: Search
    lambda_: float
    lambda_der: float
    contributions: np.ndarray  # (p,) the SD of each region's part of the prediction
    design_rms: float
    path_norms: np.ndarray  # (steps, p) scaled; no steps for a method that does not select


def fit_final(
    make_fold: FoldMaker, target: Target, method: Method, options: Options
) -> tuple[Final, Convergence]:
    fold = make_fold(target.rows)
    tuned = tune(make_fold, fold, target, method, options)
    coef = tuned.model.coef
    parts = np.einsum("npm,pm->np", fold.design.Z, coef)
    path_norms = np.empty((0, len(coef)))
    if method.selects:
        path_norms = _path_norms(tuned, target, options)
    final = Final(
        model=tuned.model,
        search=tuned.search,
        lambda_=tuned.lambda_,
        lambda_der=tuned.problem.lambda_der,
        contributions=parts.std(axis=0),
        design_rms=np.sqrt(fold.variances.mean()),
        path_norms=path_norms,
    )
    return final, tuned.convergence


def _path_norms(tuned: Tuned, target: Target, options: Options) -> np.ndarray:
    """Each region's scaled norm at the values of λ that tuning visited: (steps, p)."""
    best = tuned.search.best
    problem = Problem(
        tuned.problem.fold,
        target,
        alpha=best.alpha,
        freedom=best.freedom,
        weights=tuned.weights,
        solver=options.solver,
        precision=options.cv_tol,
    )
    coef = problem.solve(tuned.search.best_path, options.cv_tol, tuned.convergence)
    return np.linalg.norm(coef, axis=2)
