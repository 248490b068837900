"""Each region's score statistic, for a target and for permutations of it.

With one row a subject, and the covariates and sites taken from both the region's predictors Z and
the score y, which has unit length:

    Q = Σ yₐ y_b ⟨Zₐ, Z_b⟩   over every ordered pair a, b of unrelated subjects

Without families that is ‖Zᵀy‖² − Σ yₐ²‖Zₐ‖². A subject's pairing with itself measures only how
noisy its scan is, and that with a relative only how alike relatives are.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.inference.subjects import Subjects
from mfsgrp_cli.models.folds import Fold
from mfsgrp_cli.models.footprint import DOUBLE, Shape
from mfsgrp_cli.models.outcomes import Target

VALUES_AT_ONCE = 2**22  # 32 MB in each array that holds a value for every permutation
COPIES = 6  # of each large array, that are alive at once


@dataclass(frozen=True)
class Statistics:
    """The last axis has the observed score, and then B permutations."""

    regions: np.ndarray  # (p, 1 + B) Q over the region's sum of squares; 0 where it has none
    strongest_connection: np.ndarray  # (1 + B,) the largest |t| of any
    connections: np.ndarray  # (p, p) the observed |t|, below the diagonal; empty without any


class ScoreTest:
    """Of a target, on the training rows of a fold."""

    def __init__(self, fold: Fold, target: Target) -> None:
        self._fold = fold
        self._subjects = subjects = Subjects(fold.study, fold.train)
        self._first, self._second = subjects.related_pairs()
        response = fold.response(target).values
        self._y = subjects.unit_residuals(subjects.mean(response)[:, None])[:, 0]

    def statistics(
        self, permutations: int, random: np.random.Generator, connections: slice | None = None
    ) -> Statistics:
        """`connections` are those of a region's coordinates that are also to be tested singly."""
        parts = [self._of(Y, connections) for Y in self._scores(permutations, random)]
        return Statistics(
            np.hstack([part.regions for part in parts]),
            np.concatenate([part.strongest_connection for part in parts]),
            parts[0].connections,
        )

    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """Each coordinate's covariance with the score at unit SD, and their correlation.

        Both are (p, m), and NaN for what does not vary. The first is in the fold's scale.
        """
        shape = self._fold.view.design.shape
        products = np.empty(shape)
        lengths = np.empty(shape)
        for region, Z in self._regions():
            products[region] = self._y @ Z
            lengths[region] = np.linalg.norm(Z, axis=0)
        lengths[lengths * self._y.any() == 0] = np.nan
        return products / np.sqrt(self._subjects.count), products / lengths

    def _regions(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each one's number and Z, (s, m)."""
        subjects = self._subjects
        for region, values in self._fold.view.regions():
            yield region, subjects.residuals(subjects.mean(values.T))

    def _scores(self, permutations: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        """The observed y and then Freedman and Lane's permutations, some at a time: (s, some)."""
        subjects = self._subjects
        longest = max(subjects.count + len(self._first), len(self._fold.study.roughness))
        at_once = max(1, VALUES_AT_ONCE // longest)
        for done in range(0, 1 + permutations, at_once):
            donors = subjects.donors(min(at_once, 1 + permutations - done), random)
            if not done:
                donors[:, 0] = np.arange(subjects.count)
            yield subjects.unit_residuals(self._y[donors])

    def _of(self, Y: np.ndarray, connections: slice | None) -> Statistics:
        first, second = self._first, self._second
        # Of each subject with itself, and then of relatives, who are a pair in either order.
        score_pairs = np.vstack([Y**2, 2 * Y[first] * Y[second]])
        Q = np.zeros((len(self._fold.study.region_groups), Y.shape[1]))
        strongest = np.zeros(Y.shape[1])
        observed = np.zeros((len(Q), len(Q)) if connections else 0)
        for region, Z in self._regions():
            own = np.einsum("sm,sm->s", Z, Z)
            if not own.any():
                continue
            products = Z.T @ Y
            brain_pairs = np.append(own, np.einsum("sm,sm->s", Z[first], Z[second]))
            every_pair = np.einsum("mb,mb->b", products, products)
            Q[region] = (every_pair - brain_pairs @ score_pairs) / own.sum()
            if connections:
                earlier = slice(connections.start, connections.start + region)
                t = _robust_t(Z[:, earlier], products[earlier], score_pairs[: len(Y)])
                observed[region, :region] = t[:, 0]
                strongest = np.maximum(strongest, t.max(axis=0, initial=0))
        return Statistics(Q, strongest, observed)


def working_bytes(shape: Shape, permutations: int) -> int:
    """An estimate of what a test holds at once, beyond its fold."""
    regions = len(shape.groups)
    longest = max(shape.rows, len(shape.roughness))
    of_scores = min(VALUES_AT_ONCE, longest * permutations)
    of_region = shape.rows * len(shape.roughness)
    return DOUBLE * COPIES * (of_scores + of_region + regions * permutations + shape.coefficients)


def _robust_t(Z: np.ndarray, products: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """|Σ zy| / √(Σ z²y²) for each coordinate z and score y: (k, scores), and 0 where z is constant.

    Z: (s, k).  products: ZᵀY.  squares: Y², (s, scores).

    A plain correlation would often pass where a connection is only noisier at extreme scores.
    """
    error = np.sqrt((Z**2).T @ squares)
    return np.abs(products) / np.where(error > 0, error, np.inf)
