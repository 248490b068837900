"""All that was computed for one target by one method."""

from dataclasses import dataclass

from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.final import Final
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.nested import HeldOut
from mfsgrp_cli.models.outcomes import Target


@dataclass(frozen=True, kw_only=True)
class Results:
    """The tables of a fit folder are made from these."""

    name: str  # of the target
    target: Target
    method: Method
    final: Final
    folds: list[HeldOut]
    null: list[float]  # each permutation's statistic
    entered: list[list[int]]  # the first groups to enter, in each half-sample
    convergence: Convergence  # of everything above
