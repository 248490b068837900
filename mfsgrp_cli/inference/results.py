"""All that was computed for one target by one method."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.final import Final
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.nested import HeldOut


@dataclass(frozen=True, kw_only=True)
class Results:
    """The tables of a fit folder are made from these."""

    name: str  # of the target
    y: np.ndarray
    method: Method
    final: Final
    folds: list[HeldOut]
    null: list[float]  # each permutation's statistic
    entered: list[list[int]]  # the first groups to enter, in each half-sample
    convergence: Convergence  # of everything above
