"""The arrays of an analysis, and the options that govern a fit."""

from dataclasses import dataclass

import numpy as np

SPARSE_METHODS = ("lasso", "enet", "adaptive")


@dataclass
class Study:
    """Everything but the scores. A row is a scan, or a subject's visit where runs were averaged."""

    predictors: dict[
        str, np.ndarray
    ]  # by kind, (rows, regions, coordinates); NaN where a region is missing
    roughness: np.ndarray  # ω of a region's joined coordinates
    covariates: np.ndarray  # (rows, q)
    region_groups: np.ndarray  # (regions,) numbered from 0; a group enters or leaves together
    subjects: np.ndarray  # (rows,) numbered from 0, like the next two
    visits: np.ndarray  # rows of one visit share a score
    clusters: np.ndarray | None = None  # families or sites
    connectivity_logs: np.ndarray | None = None

    @property
    def group_count(self) -> int:
        return int(self.region_groups.max()) + 1


@dataclass(frozen=True)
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
    outer_folds: int = 5
    test_size: float | None = None
    leave_group_out: bool = False


@dataclass
class Convergence:
    """A tally of solutions and of those that missed their tolerance."""

    solutions: int = 0
    unconverged: int = 0
    worst_gap: float = 0.0  # among the unconverged

    def add(self, gaps: np.ndarray, converged: np.ndarray) -> None:
        self.solutions += len(gaps)
        self.unconverged += int(np.sum(~converged))
        self.worst_gap = max(
            self.worst_gap, float(np.max(np.nan_to_num(gaps[~converged], nan=1), initial=0))
        )

    def merge(self, other: "Convergence") -> None:
        self.solutions += other.solutions
        self.unconverged += other.unconverged
        self.worst_gap = max(self.worst_gap, other.worst_gap)


def mean_by(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The mean along the first axis for each distinct label, in sorted order of the labels."""
    order = np.argsort(labels, kind="stable")
    _, starts, counts = np.unique(labels[order], return_index=True, return_counts=True)
    return (np.add.reduceat(values[order], starts, axis=0).T / counts).T
