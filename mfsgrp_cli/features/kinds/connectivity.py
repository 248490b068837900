"""A region's row of the connectome. Each fold takes the matrices into its own tangent space."""

from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.connectivity import shrunk_correlation
from mfsgrp_cli.features.kinds import Domain, PredictorKind, Wording

MAX_REGIONS = 500  # memory grows with the square of the regions, and time with the cube


class Connectivity(PredictorKind):
    wording = Wording(
        plural="connectomes",
        methods=(
            "its row of the tangent-space connectome @varoquaux2010, from shrunk correlation "
            "matrices @ledoit2004{averaged}, at the log-Euclidean mean of the training set"
        ),
        caveat=(
            "Each connection is in the rows of two regions, "
            "so a selected region may stand in for its partners."
        ),
    )
    fold_steps = ("tangent",)
    scale_free = True

    def compute(
        self, values: np.ndarray, times: np.ndarray, domain: Domain | None, basis: Basis
    ) -> np.ndarray:
        return shrunk_correlation(values)

    def roughness(self, regions: int, basis: Basis) -> np.ndarray:
        return np.zeros(regions)

    def combine(self, runs: Sequence[np.ndarray]) -> np.ndarray:
        """The mean over the regions that every run has.

        A mean taken entry by entry, over whichever runs have each, need not be positive definite.
        """
        mean = np.mean(runs, axis=0)
        if np.isnan(mean).all():
            return runs[0]
        return mean

    def check_regions(self, count: int) -> None:
        if not 2 <= count <= MAX_REGIONS:
            raise InputError(
                f"Connectivity takes 2 to {MAX_REGIONS} regions, not {count}. "
                "Use another atlas, or spectra."
            )
