"""How series become predictors. A saved model holds its recipe, so new scans are treated alike."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.kinds import Domain, PredictorKind


@dataclass(frozen=True)
class Recipe:
    """The kinds of predictor. Their coordinates are joined, in this order, into m for a region."""

    kinds: tuple[PredictorKind, ...]
    basis: Basis
    domains: Mapping[str, Domain]  # by name, of the kinds that have one

    def compute(self, values: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
        """One run's predictors by kind, each (p, its share of m), from values (volumes, p)."""
        found = {}
        for kind in self.kinds:
            found[kind.name] = kind.compute(values, times, self.domains.get(kind.name), self.basis)
        return found

    def roughness(self, regions: int) -> np.ndarray:
        """ω, (m,), for the joined coordinates of one region."""
        return np.concatenate([kind.roughness(regions, self.basis) for kind in self.kinds])

    def widths(self, regions: int) -> dict[str, int]:
        """Each kind's share of m."""
        return {kind.name: len(kind.roughness(regions, self.basis)) for kind in self.kinds}

    def split(self, joined: np.ndarray) -> dict[str, np.ndarray]:
        """Each kind's columns of `joined`, (p, m)."""
        return by_kind(joined, self.widths(len(joined)))


def by_kind(joined: np.ndarray, widths: Mapping[str, int]) -> dict[str, np.ndarray]:
    """Views of each kind's part of the last axis."""
    ends = np.cumsum(list(widths.values()))
    return dict(zip(widths, np.split(joined, ends[:-1], axis=-1), strict=True))
