"""The validation errors over a grid, and the best point among them."""

from dataclasses import dataclass

import numpy as np

from mfsgrp_cli.models.grids import Grid


@dataclass(frozen=True)
class Choice:
    """A point of the grid."""

    alpha: float
    freedom: float
    step: int  # along the values of λ


@dataclass(frozen=True)
class Search:
    """What tuning saw."""

    grid: Grid
    errors: np.ndarray  # (alphas, freedoms, ratios); NaN past the end of a path

    @property
    def best(self) -> Choice:
        return self.choice_at(*self._best_index)

    def choice_at(self, alpha_index: int, freedom_index: int, step: int) -> Choice:
        freedom = float(self.grid.freedoms[freedom_index])
        return Choice(self.grid.alphas[alpha_index], freedom, int(step))

    @property
    def best_path(self) -> np.ndarray:
        """The ratios of λ that were visited at the best α and λ_der."""
        alpha_index, freedom_index, _ = self._best_index
        return self.grid.ratios[~np.isnan(self.errors[alpha_index, freedom_index])]

    @property
    def edges(self) -> list[str]:
        """The edges of the grid that the best point lies on, as metrics.tsv names them.

        An empty model and λ_der = 0 are not edges, since nothing lies beyond them.
        """
        grid = self.grid
        best = self.best
        if best.step == 0 and len(grid.ratios) > 1:
            is_empty = best.alpha < 1  # ridge never gets there
            return [] if is_empty else ["largest lambda"]
        edges = []
        if len(grid.ratios) > 1 and best.step == len(grid.ratios) - 1:
            edges.append("smallest lambda")
        if len(grid.freedoms) > 1 and best.freedom == grid.freedoms[-1]:
            edges.append("largest lambda_der")
        if len(grid.freedoms) > 1 and best.freedom == grid.freedoms[0] < 1:
            edges.append("smallest lambda_der")
        if len(grid.alphas) > 1 and best.alpha == grid.alphas[0]:
            edges.append("smallest alpha")
        if len(grid.alphas) > 1 and best.alpha == grid.alphas[-1]:
            edges.append("largest alpha")
        return edges

    @property
    def _best_index(self) -> tuple[int, ...]:
        index = np.unravel_index(np.nanargmin(self.errors), self.errors.shape)
        return tuple(map(int, index))
