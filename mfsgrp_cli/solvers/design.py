"""A design matrix laid out for the solvers.

Nothing here depends on y, so permutations and methods share it. Blocks are stored by size, so
that the `count` blocks of one `size` form a batch: one array for NumPy's linear algebra.
"""

from typing import NamedTuple

import numpy as np

# GMD's γⱼ is this share above the largest eigenvalue, so that it majorises strictly.
MAJORISATION_MARGIN = 1e-6
# Rounding must not make a step too long, so each Hessian errs upwards by this many machine
# epsilons of its Gram matrix's trace.
SLACK_EPSILONS = 4


class Blocks(NamedTuple):
    """The design as the kernels see it: G consecutive blocks, each in its own rotated basis.

    It is a named tuple because numba takes no dataclass.
    """

    X: np.ndarray  # (D, n) Zᵀ/√n, in single or double precision
    hessian: np.ndarray  # (D,) a diagonal that equals, or bounds, each block's Hessian
    # Each block's R, end to end. RᵀR is its curvature, and R has a row for each curved coordinate.
    roots: np.ndarray
    starts: np.ndarray  # (G + 1,) where each block starts in X
    root_starts: np.ndarray  # (G + 1,) where each block starts in `roots`


class Layout(NamedTuple):
    """Blocks, and the way back to the coordinates of Z."""

    blocks: Blocks
    rotations: list[np.ndarray]  # a (count, size, size) a batch: V @ rotated gives the original


class _Batch(NamedTuple):
    """The blocks of one size, before rotation."""

    X: np.ndarray  # (count, size, n) their rows of Zᵀ/√n
    gram: np.ndarray  # (count, size, size) XXᵀ, always in double precision


class Design:
    """Centred predictors Z, (n, p, m), whose p regions form groups that enter or leave together.

    `groups`, (p,), numbers each region's group from 0; by default every region is its own.
    """

    def __init__(self, Z: np.ndarray, groups: np.ndarray | None = None) -> None:
        self.Z = Z
        self.groups = np.arange(Z.shape[1]) if groups is None else groups
        members = np.bincount(self.groups)
        self.block_groups = np.argsort(members, kind="stable")  # (G,) the group of each block
        self._regions = np.lexsort((self.groups, members[self.groups]))  # (p,) in block order
        self._sizes = members[self.block_groups] * Z.shape[2]  # (G,) each block's coefficients
        self._layouts: dict[tuple[bytes, type, bool], Layout] = {}
        self._batches: dict[type, list[_Batch]] = {}

    def group_norms(self, values: np.ndarray) -> np.ndarray:
        """The norm within each group, (G,), of values shaped (p, m)."""
        by_region = np.square(values).sum(axis=1)
        return np.sqrt(np.bincount(self.groups, weights=by_region))

    def largest_penalty(self, y: np.ndarray, weights: np.ndarray) -> float:
        """The smallest λ(1−α) at which every group is zero. y: (n,) centred.  weights: (G,)."""
        n, p, m = self.Z.shape
        covariances = (y @ self.Z.reshape(n, -1)).reshape(p, m) / n
        return float(np.max(self.group_norms(covariances) / weights))

    def layout(self, curvature: np.ndarray, dtype: type, *, majorise: bool) -> Layout:
        """The blocks and their rotations for a curvature, (m,). Each is computed once."""
        key = (curvature.tobytes(), dtype, majorise)
        if key not in self._layouts:
            self._layouts[key] = self._lay_out(curvature, dtype, majorise=majorise)
        return self._layouts[key]

    def forget_layouts(self) -> None:
        """Free the memory of every layout."""
        self._layouts.clear()

    def restore(self, rotated: np.ndarray, rotations: list[np.ndarray]) -> np.ndarray:
        """Coefficients (L, D) of a layout, back in the coordinates of Z: (L, p, m)."""
        solutions = len(rotated)
        _, p, m = self.Z.shape
        coef = np.empty((solutions, p, m))
        at = 0
        for V in rotations:
            count, size, _ = V.shape
            end = at + count * size
            part = rotated[:, at:end].reshape(solutions, count, size)
            by_block = part.transpose(1, 0, 2) @ V.transpose(0, 2, 1)  # (count, L, size)
            regions = self._regions[at // m : end // m]
            coef[:, regions] = by_block.transpose(1, 0, 2).reshape(solutions, len(regions), m)
            at = end
        return coef

    def _by_size(self, dtype: type) -> list[_Batch]:
        """A batch for each block size, smallest first. They serve every curvature."""
        if dtype in self._batches:
            return self._batches[dtype]
        n, p, _ = self.Z.shape
        ordered = self.Z
        if not np.array_equal(self._regions, np.arange(p)):  # indexing copies the whole design
            ordered = self.Z[:, self._regions]
        flat = np.multiply(ordered.reshape(n, -1), 1 / np.sqrt(n), dtype=dtype)

        batches = []
        at = 0
        sizes, counts = np.unique(self._sizes, return_counts=True)
        for size, count in zip(sizes, counts, strict=True):
            end = at + count * size
            X = flat[:, at:end].reshape(n, count, size).transpose(1, 2, 0)
            gram = X @ X.transpose(0, 2, 1)
            batches.append(_Batch(X=X, gram=gram.astype(np.float64)))
            at = end
        self._batches[dtype] = batches
        return batches

    def _lay_out(self, curvature: np.ndarray, dtype: type, *, majorise: bool) -> Layout:
        """Rotate each block so that its Hessian, or a bound on it, is diagonal. curvature: (m,)."""
        m = len(curvature)
        starts = _starts(self._sizes)
        X: np.ndarray = np.empty((starts[-1], len(self.Z)), dtype)
        hessians = []
        roots = []
        rotations = []
        at = 0
        for batch in self._by_size(dtype):
            count, size, _ = batch.X.shape
            end = at + count * size
            block_curvature = np.tile(curvature, size // m)
            if majorise:
                hessian, V = _bounding_hessian(batch.gram, block_curvature)
            else:
                hessian, V = _exact_hessian(batch.gram, block_curvature)
            rows = X[at:end].reshape(batch.X.shape)
            np.matmul(V.astype(dtype).transpose(0, 2, 1), batch.X, out=rows)
            hessians.append(_rounded_up(hessian, batch.gram, dtype).ravel())
            roots.append(_curvature_roots(block_curvature, V).ravel())
            rotations.append(V)
            at = end

        curved = self._sizes // m * np.count_nonzero(curvature)  # (G,) the rows of each R
        blocks = Blocks(
            X=X,
            hessian=np.concatenate(hessians),
            roots=np.concatenate(roots),
            starts=starts,
            root_starts=_starts(curved * self._sizes),
        )
        return Layout(blocks=blocks, rotations=rotations)


def _starts(lengths: np.ndarray) -> np.ndarray:
    """Where parts of these lengths, (G,), start when laid end to end, and the end: (G + 1,)."""
    return np.concatenate([[0], np.cumsum(lengths)])


def _exact_hessian(gram: np.ndarray, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues (count, size) and eigenvectors (count, size, size) of each block's Hessian.

    gram: (count, size, size).  curvature: (size,).

    Without curvature, the eigenvectors are the block's Karhunen-Loève coordinates.
    """
    return np.linalg.eigh(gram + np.diag(curvature))


def _bounding_hessian(gram: np.ndarray, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """GMD's diagonals γⱼ + curvature, (count, size), and identities, (count, size, size).

    gram: (count, size, size).  curvature: (size,).

    The paper's γⱼ bounds the data's part. Curvature is already diagonal, so nothing is rotated.
    """
    largest = np.linalg.eigvalsh(gram)[:, -1:]
    identities = np.broadcast_to(np.eye(len(curvature)), gram.shape)
    return (1 + MAJORISATION_MARGIN) * largest + curvature, identities


def _rounded_up(hessian: np.ndarray, gram: np.ndarray, dtype: type) -> np.ndarray:
    """Diagonals, (count, size), raised past the rounding of `gram`, (count, size, size)."""
    traces = np.trace(gram, axis1=1, axis2=2)
    slack = SLACK_EPSILONS * np.finfo(dtype).eps * traces[:, None]
    return np.maximum(hessian, 0) + slack


def _curvature_roots(curvature: np.ndarray, V: np.ndarray) -> np.ndarray:
    """Each block's R, (count, curved coordinates, size), with RᵀR = Vᵀ diag(curvature) V.

    curvature: (size,).  V: (count, size, size).
    """
    curved = curvature > 0
    return np.sqrt(curvature[curved, None]) * V[:, curved]
