"""The validation errors over the grids, and the best point among them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Choice:
    """A point of the grids."""

    alpha: float
    freedom: float
    step: int  # along the λ grid


@dataclass
class Search:
    """Validation errors over the grids, and the best point."""

    alphas: list[float]
    freedoms: np.ndarray
    ratios: np.ndarray
    rmse: np.ndarray  # (alphas, freedoms, ratios); NaN past the end of a path

    @property
    def best(self) -> Choice:
        a, f, step = np.unravel_index(np.nanargmin(self.rmse), self.rmse.shape)
        return Choice(self.alphas[a], float(self.freedoms[f]), int(step))

    @property
    def edges(self) -> list[str]:
        """The grids on whose edge the best point lies. No curvature, and an empty model, are not edges."""
        best = self.best
        if best.step == 0 and len(self.ratios) > 1:
            return ["largest lambda"] if best.alpha == 1 else []
        on_edge = {
            "smallest lambda": 0 < best.step == len(self.ratios) - 1,
            "largest lambda_der": len(self.freedoms) > 1 and best.freedom == self.freedoms[-1],
            "smallest lambda_der": len(self.freedoms) > 1 and best.freedom == self.freedoms[0] < 1,
            "smallest alpha": len(self.alphas) > 1 and best.alpha == self.alphas[0],
            "largest alpha": len(self.alphas) > 1 and best.alpha == self.alphas[-1],
        }
        return [name for name, found in on_edge.items() if found]
