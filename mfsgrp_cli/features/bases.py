"""Bases of functions on [0, 1], in coordinates where the L² norm is Euclidean and curvature is diagonal."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

BasisName = Literal["bspline", "fourier"]


@dataclass(frozen=True)
class Basis:
    """`size` L²-orthonormal functions, smoothest first, spanning cubic B-splines or a Fourier series.

    With fewer than four functions the B-splines have a lower degree, and are polynomials.
    """

    name: BasisName
    size: int

    @property
    def roughness(self) -> np.ndarray:
        """ω, (size,): the squared norm of each function's second derivative."""
        if self.name == "fourier":
            return _angular_frequencies(self.size) ** 4
        return _spline_coordinates(self.size)[0]

    def evaluate(self, points: np.ndarray, derivative: int = 0) -> np.ndarray:
        """The functions, or a derivative of them, at `points`: (len(points), size)."""
        if self.name == "bspline":
            return _bsplines(self.size, points, derivative) @ _spline_coordinates(self.size)[1]
        index, frequency = np.arange(self.size), _angular_frequencies(self.size)
        phase = (derivative - index % 2) * np.pi / 2  # odd functions are sines
        amplitude = np.where(index == 0, 1, np.sqrt(2)) * frequency**derivative
        return amplitude * np.cos(np.outer(points, frequency) + phase)


def _angular_frequencies(size: int) -> np.ndarray:
    return 2 * np.pi * ((np.arange(size) + 1) // 2)


def _breaks(size: int) -> np.ndarray:
    return np.linspace(0, 1, max(size - 2, 2))


def _bsplines(size: int, points: np.ndarray, derivative: int = 0) -> np.ndarray:
    from scipy.interpolate import BSpline  # slow to import, and workers never need it

    degree = min(3, size - 1)
    if derivative > degree:  # SciPy 1.14 writes past its buffer when asked for these
        return np.zeros((len(points), size))
    return BSpline(np.pad(_breaks(size), degree, "edge"), np.eye(size), degree)(
        points, nu=derivative
    )


@cache
def _spline_coordinates(size: int) -> tuple[np.ndarray, np.ndarray]:
    """ω and V from Ωv = ωGv, with G the Gram matrix of the B-splines and Ω that of their second derivatives."""
    from scipy.linalg import eigh

    nodes, weights = np.polynomial.legendre.leggauss(4)  # exact for products of cubics
    breaks = _breaks(size)
    points = (breaks[:-1, None] + (nodes + 1) / 2 * breaks[1]).ravel()
    weights = np.tile(weights * breaks[1] / 2, len(breaks) - 1)
    values, bends = _bsplines(size, points), _bsplines(size, points, 2)
    omega, V = eigh((bends.T * weights) @ bends, (values.T * weights) @ values)
    # Saved models hold coordinates, so what LAPACK leaves open is fixed here: the flat pair, and every sign.
    omega[:2] = 0
    flat = np.column_stack([np.ones_like(points), np.sqrt(3) * (2 * points - 1)])[:, :size]
    V[:, :2] = np.linalg.lstsq(values, flat)[0]
    return omega, V * np.where(V[0] < 0, -1, 1)
