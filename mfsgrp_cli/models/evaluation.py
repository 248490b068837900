"""Out-of-sample predictions beside their baseline's, and resampling them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.arrays import numbered
from mfsgrp_cli.models.splits import generator

BOOTSTRAP_DRAWS = 2000  # 50 of them lie beyond each end of a 95% interval
FEWEST_TO_RESAMPLE = 5  # fewer would claim a certainty that is not there


@dataclass(frozen=True, kw_only=True)
class Scored:
    """A value for each scored unit: a subject's visit, or a scan when the split is by scan."""

    rows: np.ndarray  # a row of the study that belongs to the unit
    observed: np.ndarray
    predicted: np.ndarray
    baseline: np.ndarray

    def take(self, units: np.ndarray) -> "Scored":
        return Scored(**{name: values[units] for name, values in vars(self).items()})


def resamples(count: int, seed: int) -> Iterator[np.ndarray]:
    """Each bootstrap draw, (count,), from so many labels."""
    random = generator(seed, "bootstrap")
    for _ in range(BOOTSTRAP_DRAWS):
        yield random.integers(count, size=count)


def bootstrap_sums(values: np.ndarray, independent: np.ndarray, seed: int) -> np.ndarray:
    """The column sums, (draws, k), of `values`, (units, k), in each resample.

    independent: (units,) labels. Units with one label are drawn together.

    With too few labels the sums are NaN. The fitted models are held fixed, so an interval from
    these covers who was scored, and not who was trained on.
    """
    labels = numbered(independent)
    totals = np.column_stack([np.bincount(labels, column) for column in values.T])
    sums = np.full((BOOTSTRAP_DRAWS, values.shape[1]), np.nan)
    if len(totals) >= FEWEST_TO_RESAMPLE:
        for draw, drawn in enumerate(resamples(len(totals), seed)):
            sums[draw] = totals[drawn].sum(axis=0)
    return sums


def interval(draws: np.ndarray) -> np.ndarray:
    """The ends of the 95% percentile interval of `draws`, (draws,)."""
    return np.percentile(draws, [2.5, 97.5])
