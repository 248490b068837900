"""Scaling, so that no region or kind of predictor is favoured for its units."""

import numpy as np

from mfsgrp_cli.models.arrays import mean_square
from mfsgrp_cli.models.steps import FoldStep, Rows, State, TrainingRows
from mfsgrp_cli.models.study import Options

# A variance below this share of the mean square is rounding: an SD of 1e-11 of the values.
ROUNDING = 1e-22


class Scale(FoldStep):
    """All of a kind's coordinates in a region share one factor, so a curve keeps its shape."""

    joint = True

    def learn(self, train: TrainingRows, options: Options) -> State:
        """scale: (p, m) multipliers, which are 0 where a region did not vary."""
        kinds = len(train.widths)
        variance = _sum_by_kind(mean_square(train.values), train.widths)
        varies = variance > ROUNDING * _sum_by_kind(train.magnitude, train.widths)
        if options.scale != "region":
            variance = np.broadcast_to(variance.mean(axis=0), variance.shape)

        factor = np.zeros(variance.shape)
        # Joined kinds have no common unit, so they are balanced whatever the option.
        if options.scale == "none" and kinds == 1:
            factor[varies] = 1
        else:
            factor[varies] = 1 / np.sqrt(variance[varies] * kinds)
        return {"scale": np.repeat(factor, train.widths, axis=1)}

    def apply(self, rows: Rows, state: State) -> np.ndarray:
        values = rows.values
        values *= state["scale"]
        return values


def _sum_by_kind(values: np.ndarray, widths: tuple[int, ...]) -> np.ndarray:
    """(p, kinds), from (p, m)."""
    starts = np.cumsum([0, *widths[:-1]])
    return np.add.reduceat(values, starts, axis=1)
