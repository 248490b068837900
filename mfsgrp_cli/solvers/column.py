"""A column: one problem among the many that are solved together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mfsgrp_cli.solvers import hessians
from mfsgrp_cli.solvers.kernels.records import Hessians
from mfsgrp_cli.solvers.view import View


@dataclass(frozen=True, eq=False)
class Quadratic:
    """ZᵀZ/n + λ_der diag(ω): the part of a problem that no score and no λ changes."""

    view: View
    roughness: np.ndarray  # (m,) ω
    lambda_der: float

    @property
    def curvature(self) -> np.ndarray:
        """(D,) in block order."""
        return self.view.design.to_blocks(self.lambda_der * self.roughness)

    @cached_property
    def leading_hessians(self) -> Hessians:
        return hessians.leading(self.view, self.curvature)

    @cached_property
    def bounding_hessians(self) -> Hessians:
        return hessians.bounding(self.view, self.curvature)


@dataclass(frozen=True, kw_only=True)
class Column:
    """Everything about a problem but λ."""

    quadratic: Quadratic
    guide: Quadratic  # one like it, on the same design, whose Hessians steer the descent
    y: np.ndarray  # (training rows,) with nothing along the view's basis
    alpha: float
    weights: np.ndarray  # (G,); an infinite weight excludes its group

    @property
    def view(self) -> View:
        return self.quadratic.view

    @property
    def lambda_der(self) -> float:
        return self.quadratic.lambda_der


class Solver(Protocol):
    """Solves the columns that it was made with. `which`, (count,), numbers some of them."""

    def solve(
        self, which: np.ndarray, penalty: np.ndarray, mu: np.ndarray, *, tol: float, seed: int
    ) -> np.ndarray:
        """Their relative gaps, after solving at λ(1−α) = `penalty` and 2λα = `mu`, all (count,)."""

    def held_out(self, which: np.ndarray) -> np.ndarray:
        """Zβ, (count, most held-out rows), at their last solutions."""

    def coef(self, which: int) -> np.ndarray:
        """The last solution of one, (D,) in block order."""
