"""Ridge and least squares by linear algebra, through the smaller of the n × n and D × D forms."""

from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

# The memory that stored n × n kernels may take. Past it, each λ makes its own, more slowly.
KERNEL_BYTES = 2**28
# A singular value under this share of the largest is rounding, such as centring leaves.
RANK_TOL = 1e-10


class Direct:
    """The objective without its group penalty.

    Z: (n, p, m) centred.  y: (n,) centred.  curvature: (m,).
    """

    def __init__(self, Z: np.ndarray, y: np.ndarray, curvature: np.ndarray) -> None:
        n, p, m = Z.shape
        self._shape = (p, m)
        self._X = Z.reshape(n, -1)  # (n, D)
        self._y = y
        self._curvature = np.tile(curvature, p)  # (D,)
        self._levels = np.unique(curvature)

    def solve(self, mu: float) -> tuple[np.ndarray, float]:
        """Coefficients (p, m) and the relative gap, at 2λα = `mu`. Zero gives least squares."""
        b = self._ridge(mu) if mu > 0 else _least_squares(self._X, self._y, self._curvature)
        return b.reshape(self._shape), self._relative_gap(b, mu)

    def _relative_gap(self, b: np.ndarray, mu: float) -> float:
        """The duality gap over the objective, at b, (D,). Only rounding keeps it from zero."""
        n = len(self._y)
        penalty = self._curvature + mu
        r = self._y - self._X @ b
        pull = r @ self._X / n - penalty * b
        if mu > 0:
            gap = np.sum(pull**2 / penalty) / 2
            objective = (r @ r / n + penalty @ b**2) / 2
        else:  # an interpolating fit has objective zero, so that of the empty fit stands in
            gap = abs(pull @ b)
            objective = self._y @ self._y / (2 * n)
        if objective > 0:
            return float(gap / objective)
        return 0.0

    def _ridge(self, mu: float) -> np.ndarray:
        """(XᵀX + P)⁻¹Xᵀy, (D,), where P = n·diag(curvature + mu).

        With more columns than rows it is computed as P⁻¹Xᵀ(XP⁻¹Xᵀ + I)⁻¹y.
        """
        n, size = self._X.shape
        penalty = n * (self._curvature + mu)
        if size <= n:
            return _solve_positive(self._gram + np.diag(penalty), self._y @ self._X)
        stored_bytes = len(self._levels) * n * n * np.dtype(float).itemsize
        if stored_bytes > KERNEL_BYTES:
            scaled = self._X / np.sqrt(penalty)
            kernel = scaled @ scaled.T
        else:
            level_penalty = n * (self._levels + mu)
            kernel = np.tensordot(1 / level_penalty, self._kernels, axes=1)
        row_weights = _solve_positive(kernel + np.eye(n), self._y)
        return row_weights @ self._X / penalty

    @cached_property
    def _gram(self) -> np.ndarray:
        """XᵀX, (D, D)."""
        return self._X.T @ self._X

    @cached_property
    def _kernels(self) -> np.ndarray:
        """XXᵀ over the columns of each level of curvature, (levels, n, n). They serve every λ."""
        kernels = []
        for level in self._levels:
            columns = self._X[:, self._curvature == level]
            kernels.append(columns @ columns.T)
        return np.stack(kernels)


def _solve_positive(matrix: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """matrix⁻¹ rhs, (k,), for a positive definite (k, k) matrix."""
    try:
        factor = cho_factor(matrix, check_finite=False)
        return cho_solve(factor, rhs, check_finite=False)
    except LinAlgError:  # singular to rounding; the gap will show how good this answer is
        return np.linalg.lstsq(matrix, rhs)[0]


def _least_squares(X: np.ndarray, y: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The minimum-norm minimiser, (D,). X: (n, D).  y: (n,).  curvature: (D,).

    The curved columns are a ridge problem on what the flat, unpenalised columns cannot explain.
    The flat columns then take the rest, through their pseudo-inverse.
    """
    flat = curvature == 0
    curved = ~flat
    U, s, Vt = _truncated_svd(X[:, flat])
    b = np.zeros(X.shape[1])
    if curved.any():
        scale = np.sqrt(len(y) * curvature[curved])  # it makes their penalty the identity
        X_left = X[:, curved] / scale
        X_left -= U @ (U.T @ X_left)
        y_left = y - U @ (U.T @ y)
        b[curved] = _unit_ridge(X_left, y_left) / scale
    residual = y - X @ b
    b[flat] = (residual @ U / s) @ Vt
    return b


def _truncated_svd(X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """U (n, rank), s (rank,) and Vᵀ (rank, k) of X, (n, k)."""
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    rank = int(np.sum(s > RANK_TOL * s.max(initial=0)))
    return U[:, :rank], s[:rank], Vt[:rank]


def _unit_ridge(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The b, (k,), that minimises ‖y − Xb‖² + ‖b‖². X: (n, k).  y: (n,)."""
    n, k = X.shape
    if k <= n:
        return _solve_positive(X.T @ X + np.eye(k), y @ X)
    return _solve_positive(X @ X.T + np.eye(n), y) @ X
