"""Counting the solutions that missed their tolerance, so that a result can say so."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Convergence:
    """A running tally."""

    solutions: int = 0
    unconverged: int = 0
    worst_gap: float = 0.0  # among the unconverged

    def add(self, gaps: np.ndarray, converged: np.ndarray) -> None:
        """Count the solutions of a path. Both arrays are (solutions,)."""
        missed = np.nan_to_num(gaps[~converged], nan=1)  # a gap of 1 certifies nothing
        self.merge(Convergence(len(gaps), len(missed), float(missed.max(initial=0))))

    def merge(self, other: "Convergence") -> None:
        self.solutions += other.solutions
        self.unconverged += other.unconverged
        self.worst_gap = max(self.worst_gap, other.worst_gap)
