"""From values at points of [0, 1] to the coordinates of a smooth curve."""

from functools import lru_cache

import numpy as np

from mfsgrp_cli.features.bases import Basis


def smooth(values: np.ndarray, points: np.ndarray, basis: Basis) -> np.ndarray:
    """Coordinates (regions, basis.size) of the curves through `values`, (len(points), regions)."""
    return (_smoother(np.asarray(points, dtype=float).tobytes(), basis) @ values).T


@lru_cache(maxsize=16)
def _smoother(points_bytes: bytes, basis: Basis) -> np.ndarray:
    """Least squares where the points are even and plenty. Otherwise it is penalised away from the points.

    Plain least squares blows up in a gap even at full rank. There, slope is penalised and the curve is drawn to
    the series' linear trend, so that one extreme value at a gap's edge is not carried across it. Both fade
    where there are data: a scan with censored volumes is not shrunk against one without.
    """
    points = np.frombuffer(points_bytes)
    design = basis.evaluate(points)
    if len(points) >= 1.5 * basis.size and np.allclose(
        points, np.linspace(0, 1, len(points)), atol=1e-9
    ):
        return np.linalg.pinv(design)
    grid = np.linspace(0, 1, 8 * basis.size)
    after = np.searchsorted(points, grid).clip(1, len(points) - 1)
    distance = np.minimum(np.abs(grid - points[after - 1]), np.abs(grid - points[after]))
    depth = (distance - np.median(np.diff(points)) / 2)[
        :, None
    ] * basis.size  # into a gap, in basis functions
    density = np.sqrt(len(points) / len(grid))  # so that the grid weighs as much as data would
    slope = density * np.clip(depth, 0.05, 0.5) / basis.size * basis.evaluate(grid, 1)
    level = density * np.clip(2 * depth - 0.3, 0, 1)
    inverse = np.linalg.pinv(np.vstack([design, level * basis.evaluate(grid), slope]))
    from_trend = inverse[:, len(points) : -len(grid)] @ (level * np.vander(grid, 2))
    return inverse[:, : len(points)] + from_trend @ np.linalg.pinv(np.vander(points, 2))
