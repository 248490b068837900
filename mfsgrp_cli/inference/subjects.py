"""Some rows of a study as one row a subject, and the permutations that the region test allows."""

from collections import defaultdict

import numpy as np

from mfsgrp_cli.models.arrays import firsts, mean_by, numbered
from mfsgrp_cli.models.covariates import CovariateFit
from mfsgrp_cli.models.study import Study

ROUNDING = 1e-6  # of a vector's length: a shorter residual is only what single precision left


class Subjects:
    """The s subjects of `rows`, in the order of their numbers."""

    def __init__(self, study: Study, rows: np.ndarray) -> None:
        self._of_row = numbered(study.subjects[rows])
        own_rows = rows[firsts(self._of_row)]
        self.count = len(own_rows)
        self._families = _members(study.families[own_rows])

        visit_counts = np.bincount(self._of_row[firsts(study.visits[rows])])
        # (s,) only those with one likeness may take each other's score.
        self._likeness = numbered(study.strata[own_rows] * (visit_counts.max() + 1) + visit_counts)

        sites = study.sites[own_rows]
        indicators = sites[:, None] == np.unique(sites)
        nuisance = np.hstack([self.mean(study.covariates[rows]), indicators])
        self._directions = CovariateFit(nuisance).directions

    @property
    def freedom(self) -> int:
        """The dimension of the residuals."""
        return self.count - 1 - self._directions.shape[1]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Over each subject's rows: (s, ...), from (rows, ...)."""
        if len(values) == self.count:
            return values[np.argsort(self._of_row)]
        return mean_by(values, self._of_row)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Of `values`, (s, k), beyond the mean, the covariates and the sites.

        A column that those explain is exactly zero.
        """
        left = values - values.mean(axis=0)
        before = np.einsum("sk,sk->k", left, left)
        if self._directions.size:
            left -= self._directions @ (self._directions.T @ left)
            left[:, np.einsum("sk,sk->k", left, left) <= ROUNDING**2 * before] = 0
        return left

    def unit_residuals(self, values: np.ndarray) -> np.ndarray:
        """Like `residuals`, with each column that is not zero scaled to unit length."""
        left = self.residuals(values)
        lengths = np.linalg.norm(left, axis=0)
        return left / np.where(lengths > 0, lengths, 1)

    def related_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Every two members of one family, once, as two arrays of subjects."""
        pairs = [np.empty((2, 0), int)]
        for members in self._families:
            if len(members) > 1:
                pairs.append(members[np.array(np.triu_indices(len(members), 1))])
        first, second = np.hstack(pairs)
        return first, second

    def donors(self, count: int, random: np.random.Generator) -> np.ndarray:
        """(s, count): whose score each subject takes, in each of so many permutations.

        Families of one make-up swap whole, and their like members swap among themselves.
        """
        donors = np.empty((self.count, count), int)
        for block in self._exchangeable_families():
            families = np.tile(np.arange(len(block)), (count, 1))
            swapped = block[random.permuted(families, axis=1)]  # (count, families, members)
            # Members stand in order of likeness, which a fraction added to it cannot disturb.
            keys = self._likeness[swapped] + random.random(swapped.shape)
            shuffled = np.take_along_axis(swapped, np.argsort(keys, axis=2), axis=2)
            donors[block.ravel()] = shuffled.reshape(count, -1).T
        return donors

    def _exchangeable_families(self) -> list[np.ndarray]:
        """Each is (families, members)."""
        by_make_up = defaultdict(list)
        for members in self._families:
            in_order = members[np.argsort(self._likeness[members], kind="stable")]
            by_make_up[self._likeness[in_order].tobytes()].append(in_order)
        return [np.array(families) for families in by_make_up.values()]


def _members(labels: np.ndarray) -> list[np.ndarray]:
    """The places that have each distinct label."""
    ends = np.cumsum(np.bincount(numbered(labels)))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])
