"""The arrays of an analysis, and the options that govern a fit."""

from dataclasses import dataclass, field

import numpy as np

from mfsgrp_cli.defaults import DEFAULTS


@dataclass(frozen=True, kw_only=True)
class Study:
    """Everything but the scores. A row is a scan, or a subject's visit where runs were averaged.

    There are n rows, p regions, m coordinates to a region and q covariate columns.
    """

    predictors: dict[str, np.ndarray]  # by kind, (n, p, its share of m); NaN for a missing region
    roughness: np.ndarray  # (m,) ω of a region's joined coordinates
    covariates: np.ndarray  # (n, q)
    region_groups: np.ndarray  # (p,) numbered from 0; a group enters or leaves together
    subjects: np.ndarray  # (n,) numbered from 0, like the next two
    visits: np.ndarray  # (n,) the rows of one visit share a score
    clusters: np.ndarray | None = None  # (n,) families or sites
    per_row: dict[str, np.ndarray] = field(default_factory=dict)  # see `FoldStep.per_row`

    @property
    def group_count(self) -> int:
        return int(self.region_groups.max()) + 1


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings that shape a result. Their defaults and help are those of the `fit` command."""

    scale: str
    solver: str
    alpha: tuple[float, ...]
    n_lambdas: int
    lambda_min_ratio: float
    n_curvatures: int
    full_path: bool
    tol: float
    cv_tol: float
    folds: int
    seed: int
    split: str = "subject"
    outer_folds: int = DEFAULTS.outer_folds
    test_size: float | None = None
    leave_group_out: bool = False
