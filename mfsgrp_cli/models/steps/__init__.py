"""Fold steps: what is learned from training rows before a score is seen. Each has a file here.

A kind's own steps come first, on that kind alone. The kinds are then joined, and go through the
joint steps in the registry's order. No step is ever given a score.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli import registry
from mfsgrp_cli.models.study import Options

State = dict[str, np.ndarray]  # saved with the model, under these names


@dataclass(frozen=True, kw_only=True)
class Rows:
    """Some rows of a study, as the steps so far have left them."""

    values: np.ndarray  # (n, p, m); NaN for a missing region, until `centre` fills it in
    covariates: np.ndarray  # (n, q)


@dataclass(frozen=True, kw_only=True)
class TrainingRows(Rows):
    """The rows to learn from."""

    widths: tuple[int, ...]  # each kind's share of m
    magnitude: np.ndarray  # (p, m) mean squares before the steps, to tell variance from rounding
    spread: np.ndarray  # (p, m) variances before the steps, likewise
    site_count: int = 0  # so many of the last covariates are the indicators of --site
    per_row: np.ndarray | None = None  # these rows' part of `FoldStep.per_row`


class FoldStep(registry.Entry, ABC):
    """A subclass gives `joint`, `learn` and `apply`."""

    joint: bool  # whether it runs in every fit, on all kinds; otherwise where a kind names it

    def runs(self, options: Options) -> bool:
        """A joint step may be for only some options."""
        return True

    @abstractmethod
    def learn(self, train: TrainingRows, options: Options) -> State:
        """What `apply` needs. Leave `train` unchanged."""

    @abstractmethod
    def apply(self, rows: Rows, state: State) -> np.ndarray:
        """New values, (n, p, m), each row from that row alone. It may overwrite the old ones."""

    def per_row(self, values: np.ndarray) -> np.ndarray | None:
        """Costly work, (n, ...), that all folds share, for a step that is not joint.

        It is done once, on a kind's predictors for the whole study, so each row of the result must
        come from that row alone.
        """
        return None


FOLD_STEPS: registry.Registry[FoldStep] = registry.FOLD_STEPS
