"""Small studies as arrays, for the tests of the models."""

import numpy as np

from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.kinds import kinds_named
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.features.timing import Timing
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.outcomes.number import Number
from mfsgrp_cli.models.preparation import per_row_work
from mfsgrp_cli.models.study import Options, Study

BASIS = Basis("bspline", 5)
OPTIONS = Options(
    scale="region",
    solver="auto",
    alpha=(0.1, 0.9),
    n_lambdas=15,
    lambda_min_ratio=0.01,
    n_curvatures=2,
    full_path=False,
    tol=1e-8,
    cv_tol=3e-3,
    folds=3,
    seed=0,
    outer_folds=3,
)


def number(y):
    return Target(y, Number())


def make_study(series, kinds=("time",), covariates=None, subjects=None):
    """From series, (n, volumes, p), a second apart."""
    n, volumes, p = series.shape
    times = np.arange(volumes, dtype=float)
    timing = Timing(label="", times=times, kept=np.ones(volumes, bool), tr=1.0, unit="s")
    entries = tuple(kinds_named(kinds))
    recipe = Recipe(entries, BASIS, {kind.name: kind.domain([timing], BASIS) for kind in entries})
    found = [recipe.compute(scan, times) for scan in series]
    predictors = {name: np.array([by_kind[name] for by_kind in found]) for name in found[0]}
    if subjects is None:
        subjects = np.arange(n)
    if covariates is None:
        covariates = np.empty((n, 0))
    return Study(
        predictors=predictors,
        per_row=per_row_work(predictors),
        roughness=recipe.roughness(p),
        covariates=covariates,
        region_groups=np.arange(p),
        subjects=subjects,
        visits=subjects,
    )


def signal_data(seed=0, n=45):
    """Series, covariates and scores. The score drives region 0's level, power and connections."""
    rng = np.random.default_rng(seed)
    series = rng.normal(size=(n, 30, 6))
    covariates = rng.normal(size=(n, 2))
    driver = rng.normal(size=(n, 1))
    connected = series[:, :, 0] + driver * series[:, :, 1]
    series[:, :, 0] = connected * np.exp(driver / 2) + driver
    y = 3 * driver[:, 0] + covariates[:, 0] + 0.3 * rng.normal(size=n)
    return series, covariates, y
