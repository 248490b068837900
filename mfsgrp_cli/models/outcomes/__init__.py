"""Outcomes: what a target is, and so how it is read, fitted, scored and permuted.

Each has a file here. A target gets the first outcome in the registry that accepts its column.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mfsgrp_cli import registry
from mfsgrp_cli.models.baseline import Response
from mfsgrp_cli.models.covariates import CovariateFit
from mfsgrp_cli.models.evaluation import Scored


class Column(Protocol):
    """A column of the phenotype table, with a cell for each run."""

    def holds_text(self) -> bool:
        """Whether at least half of its values are words."""

    def numbers(self) -> np.ndarray:
        """NaN where missing. Any other text raises InputError."""

    def labels(self) -> list[str | None]:
        """Without regard to case, or to how a number is written. None where missing."""


class Outcome(registry.Entry, ABC):
    """A subclass gives every method."""

    @abstractmethod
    def accepts(self, column: Column) -> bool:
        """Whether a column is of this kind."""

    @abstractmethod
    def encode(self, column: Column) -> np.ndarray:
        """A number for each cell; NaN where it is missing."""

    @abstractmethod
    def response(self, y: np.ndarray, covariates: CovariateFit, *, rescale: bool) -> Response:
        """The baseline of the training scores `y`, (n,), and what the solver is to fit."""

    @abstractmethod
    def tuning_error(self, y: np.ndarray, predicted: np.ndarray, units: np.ndarray) -> np.ndarray:
        """What tuning minimises, (solutions,), for `y`, (n,), and `predicted`, (n, solutions).

        Rows with one label in `units`, (n,), count as one.
        """

    @abstractmethod
    def statistic(self, scored: Scored) -> float:
        """The gain over the baseline, which permutations test: 0 for none, and more is better."""

    @abstractmethod
    def summarise(self, scored: Scored, independent: np.ndarray, seed: int) -> dict[str, float]:
        """Columns of metrics.tsv. `independent` and `seed` are for `bootstrap_sums`."""

    @abstractmethod
    def null_scores(
        self, y: np.ndarray, covariates: np.ndarray, visits: np.ndarray, donors: np.ndarray
    ) -> np.ndarray:
        """Scores, (n,), with their tie to the brain broken and that to the covariates kept.

        covariates: (n, q).
        visits: one row of each visit that has a score.
        donors: (n,) the row that each row draws on.
        """


@dataclass(frozen=True)
class Target:
    """A column to predict."""

    y: np.ndarray  # (n,) NaN where missing
    outcome: Outcome

    @property
    def rows(self) -> np.ndarray:
        """Those that have a score."""
        return np.flatnonzero(~np.isnan(self.y))


OUTCOMES: registry.Registry[Outcome] = registry.OUTCOMES
