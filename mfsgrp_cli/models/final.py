"""The reported model: tuned and fitted once more, on everyone."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.model import Model
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.search import Search
from mfsgrp_cli.models.training_set import Job
from mfsgrp_cli.models.tuning import Tuned
from mfsgrp_cli.solvers.view import View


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


def final_job(target: Target) -> Job:
    return Job(target, target.rows, traced=True)


def final_of(tuned: Tuned) -> Final:
    fold = tuned.problem.fold
    return Final(
        model=tuned.model,
        search=tuned.search,
        lambda_=tuned.lambda_,
        lambda_der=tuned.problem.lambda_der,
        contributions=_contributions(fold.view, tuned.model.coef),
        design_rms=np.sqrt(fold.variances.mean()),
        path_norms=tuned.path_norms,
    )


def _contributions(view: View, coef: np.ndarray) -> np.ndarray:
    """(p,), from (p, m)."""
    m = coef.shape[1]
    in_blocks = view.design.to_blocks(coef)
    spreads = []
    for part, values in view.pieces():
        terms = values * in_blocks[part, None]
        spreads.append(terms.reshape(-1, m, len(view.train)).sum(axis=1).std(axis=1))
    return view.design.to_regions(np.repeat(np.concatenate(spreads), m))[:, 0]
