"""How a scan's series become predictors. A saved model holds its recipe, so new scans are treated alike."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.connectivity import shrunk_correlation
from mfsgrp_cli.features.smoothing import smooth
from mfsgrp_cli.features.spectrum import spectrum_coordinates

KINDS = ("time", "spectrum", "connectivity")


@dataclass(frozen=True)
class Recipe:
    """The kinds of predictor, in the order of `KINDS`, and the domains of those that are curves."""

    kinds: tuple[str, ...]
    basis: Basis
    span: tuple[float, float] | None = (
        None  # of time curves: seconds, or volumes where there is no TR
    )
    band: tuple[float, float] | None = None  # of spectra, in hertz

    def compute(self, values: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
        """One scan's predictors, each (regions, coordinates), from (volumes, regions) values.

        A row of NaN is a censored volume. A column of NaN is a missing region, and gives NaN.
        """
        found = {}
        if self.span is not None:
            points = (times - self.span[0]) / (self.span[1] - self.span[0])
            used = (points > -1e-9) & (points < 1 + 1e-9) & ~np.isnan(values).all(axis=1)
            found["time"] = smooth(values[used], points[used].clip(0, 1), self.basis)
        if self.band is not None:
            found["spectrum"] = spectrum_coordinates(
                values, times[1] - times[0], self.band, self.basis
            )
        if "connectivity" in self.kinds:
            found["connectivity"] = shrunk_correlation(values)
        return found

    def roughness(self, regions: int) -> np.ndarray:
        """ω for the joined coordinates of one region. Connectome rows are not curves, and have none."""
        return np.concatenate(
            [
                np.zeros(regions) if kind == "connectivity" else self.basis.roughness
                for kind in self.kinds
            ]
        )


def average_runs(runs: list[np.ndarray]) -> np.ndarray:
    """The mean of one subject's spectra or correlation matrices, over the runs that have each value."""
    stack = np.stack(runs)
    counts = np.sum(~np.isnan(stack), axis=0)
    return np.nansum(stack, axis=0) / np.where(counts > 0, counts, np.nan)


def average_correlations(runs: list[np.ndarray]) -> np.ndarray:
    """The mean over the regions that every run has: mixing runs entry by entry need not stay positive."""
    mean = np.mean(runs, axis=0)
    return mean if not np.isnan(mean).all() else runs[0]
