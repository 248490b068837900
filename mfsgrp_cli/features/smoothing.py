"""From values at points of [0, 1] to the coordinates of a smooth curve."""

from functools import lru_cache

import numpy as np

from mfsgrp_cli.features.bases import Basis


def smooth(values: np.ndarray, points: np.ndarray, basis: Basis) -> np.ndarray:
    """Coordinates (regions, basis.size) of the curves through `values`, (len(points), regions)."""
    return (_smoother(np.asarray(points, dtype=float).tobytes(), basis) @ values).T


@lru_cache(maxsize=16)
def _smoother(points_bytes: bytes, basis: Basis) -> np.ndarray:
    """Least squares where the points are even and plenty. Otherwise slope is penalised away from the points.

    Plain least squares blows up in a gap even at full rank. The penalty bridges a gap with a nearly straight
    line and holds a missing end level. It fades where there are data, so that a scan with censored volumes is
    not shrunk against one without.
    """
    points = np.frombuffer(points_bytes)
    design = basis.evaluate(points)
    if len(points) >= 1.5 * basis.size and np.allclose(points, np.linspace(0, 1, len(points)), atol=1e-9):
        return np.linalg.pinv(design)
    grid = np.linspace(0, 1, 8 * basis.size)
    after = np.searchsorted(points, grid).clip(1, len(points) - 1)
    distance = np.minimum(np.abs(grid - points[after - 1]), np.abs(grid - points[after]))
    weight = np.minimum(distance * basis.size, 1) / basis.size
    return np.linalg.pinv(np.vstack([design, weight[:, None] * basis.evaluate(grid, 1)]))[:, : len(points)]
