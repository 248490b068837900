"""Ridge and least squares by linear algebra, through the smaller of the n × n and D × D forms."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

KERNEL_BYTES = 2**28


class Direct:
    """The objective without its group penalty, for one design, response and curvature."""

    def __init__(self, Z: np.ndarray, y: np.ndarray, curvature: np.ndarray) -> None:
        n, p, m = Z.shape
        self._shape, self._y = (p, m), y
        self._X, self._curvature = Z.reshape(n, -1), np.tile(curvature, p)
        self._levels = np.unique(curvature)
        self._gram: np.ndarray | None = None
        self._kernels: np.ndarray | None = None

    def solve(self, mu: float) -> tuple[np.ndarray, float]:
        """Coefficients (p, m) and the relative duality gap, at 2λα = `mu`. Zero gives least squares."""
        b = self._ridge(mu) if mu > 0 else _least_squares(self._X, self._y, self._curvature)
        n, penalty = len(self._y), self._curvature + mu
        r = self._y - self._X @ b
        gradient = r @ self._X / n - penalty * b
        objective = (r @ r / n + penalty @ b**2) / 2
        if mu > 0:
            gap = np.sum(gradient**2 / penalty) / 2
        else:  # an interpolating fit has objective zero, so rounding is measured against that of the empty fit
            gap, objective = abs(gradient @ b), self._y @ self._y / (2 * n)
        return b.reshape(self._shape), float(gap / objective) if objective > 0 else 0.0

    def _ridge(self, mu: float) -> np.ndarray:
        X, penalty = self._X, len(self._y) * (self._curvature + mu)
        n, size = X.shape
        if size <= n:
            if self._gram is None:
                self._gram = X.T @ X
            return _solve_positive(self._gram + np.diag(penalty), self._y @ X)
        if len(self._levels) * n * n * 8 > KERNEL_BYTES:
            scaled = X / np.sqrt(penalty)
            kernel = scaled @ scaled.T
        else:  # coordinates of equal curvature share a kernel, which serves every λ
            if self._kernels is None:
                parts = (X[:, self._curvature == level] for level in self._levels)
                self._kernels = np.stack([part @ part.T for part in parts])
            kernel = np.tensordot(1 / (n * (self._levels + mu)), self._kernels, 1)
        return _solve_positive(kernel + np.eye(n), self._y) @ X / penalty


def _solve_positive(matrix: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    try:
        return cho_solve(cho_factor(matrix, check_finite=False), rhs, check_finite=False)
    except LinAlgError:  # singular to rounding; the gap will show how good this answer is
        return np.linalg.lstsq(matrix, rhs)[0]


def _least_squares(X: np.ndarray, y: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The minimum-norm minimiser: ridge on what the unpenalised columns leave, then those columns."""
    flat = curvature == 0
    U, s, Vt = np.linalg.svd(X[:, flat], full_matrices=False)
    rank = int(np.sum(s > 1e-10 * s.max(initial=0)))
    U, s, Vt = U[:, :rank], s[:rank], Vt[:rank]
    b = np.zeros(X.shape[1])
    if not flat.all():
        scale = np.sqrt(len(y) * curvature[~flat])
        rest = X[:, ~flat] / scale
        rest -= U @ (U.T @ rest)
        left = y - U @ (U.T @ y)
        if rest.shape[1] <= len(y):
            b[~flat] = _solve_positive(rest.T @ rest + np.eye(rest.shape[1]), left @ rest) / scale
        else:
            b[~flat] = _solve_positive(rest @ rest.T + np.eye(len(y)), left) @ rest / scale
    b[flat] = ((y - X @ b) @ U / s) @ Vt
    return b
