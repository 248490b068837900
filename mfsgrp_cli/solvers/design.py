"""A design matrix laid out for the solvers. Nothing here depends on y, so permutations and methods share it."""

from typing import NamedTuple

import numpy as np


class Blocks(NamedTuple):
    """The design as the kernels see it: D coefficients in G consecutive blocks, each in its own rotated basis."""

    X: np.ndarray  # (D, n) Zᵀ/√n, in single or double precision
    hessian: np.ndarray  # (D,) a diagonal that equals, or bounds, each block's Hessian
    roots: np.ndarray  # each block's R, end to end: RᵀR is its curvature, and R has a row for each curved coordinate
    starts: np.ndarray  # (G + 1,) where each block starts in X
    root_starts: np.ndarray  # (G + 1,) where each block starts in `roots`


class Design:
    """Centred predictors Z, (n, p, m), whose p regions form groups that enter or leave together.

    `groups` numbers each region's group from 0; by default every region is its own.
    """

    def __init__(self, Z: np.ndarray, groups: np.ndarray | None = None) -> None:
        self.Z = Z
        self.groups = np.arange(Z.shape[1]) if groups is None else groups
        counts = np.bincount(self.groups)
        # Blocks are stored by size, so that those of one size form one array for batched linear algebra.
        self.block_groups = np.argsort(counts, kind="stable")
        self._regions = np.lexsort((self.groups, counts[self.groups]))
        self._sizes = counts[self.block_groups] * Z.shape[2]
        self._layouts: dict[tuple[bytes, type, bool], tuple[Blocks, list[np.ndarray]]] = {}
        self._batches: dict[type, list[tuple[np.ndarray, np.ndarray]]] = {}

    def group_norms(self, values: np.ndarray) -> np.ndarray:
        """The norm within each group, (G,), of values shaped (p, m)."""
        return np.sqrt(np.bincount(self.groups, np.square(values).sum(axis=1)))

    def largest_penalty(self, y: np.ndarray, weights: np.ndarray) -> float:
        """The smallest λ(1−α) at which every group is zero."""
        n, p, m = self.Z.shape
        return float(
            np.max(self.group_norms((y @ self.Z.reshape(n, -1)).reshape(p, m) / n) / weights)
        )

    def layout(
        self, curvature: np.ndarray, dtype: type, majorise: bool
    ) -> tuple[Blocks, list[np.ndarray]]:
        """The blocks and their rotations, computed once."""
        key = (curvature.tobytes(), dtype, majorise)
        if key not in self._layouts:
            self._layouts[key] = self._lay_out(curvature, dtype, majorise)
        return self._layouts[key]

    def forget_layouts(self) -> None:
        """Free the memory of every layout."""
        self._layouts.clear()

    def restore(self, rotated: np.ndarray, rotations: list[np.ndarray]) -> np.ndarray:
        """Coefficients (L, D) of a layout, back in the coordinates of Z: (L, p, m)."""
        count, (_, p, m) = len(rotated), self.Z.shape
        coef = np.empty((count, p, m))
        at = 0
        for V in rotations:
            width = V.shape[0] * V.shape[1]
            part = rotated[:, at : at + width].reshape(count, *V.shape[:2]).transpose(1, 0, 2)
            part = (part @ V.transpose(0, 2, 1)).transpose(1, 0, 2)
            coef[:, self._regions[at // m : (at + width) // m]] = part.reshape(count, width // m, m)
            at += width
        return coef

    def _by_size(self, dtype: type) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each block size s: the blocks of Zᵀ/√n, (g, s, n), and their Gram matrices, (g, s, s)."""
        if dtype not in self._batches:
            n = len(self.Z)
            in_order = np.array_equal(self._regions, np.arange(len(self._regions)))
            ordered = (self.Z if in_order else self.Z[:, self._regions]).reshape(n, -1)
            flat = np.multiply(ordered, 1 / np.sqrt(n), dtype=dtype)
            batches, at = [], 0
            for size, count in zip(*np.unique(self._sizes, return_counts=True), strict=True):
                X = flat[:, at : at + size * count].reshape(n, count, size).transpose(1, 2, 0)
                batches.append((X, (X @ X.transpose(0, 2, 1)).astype(np.float64)))
                at += size * count
            self._batches[dtype] = batches
        return self._batches[dtype]

    def _lay_out(
        self, curvature: np.ndarray, dtype: type, majorise: bool
    ) -> tuple[Blocks, list[np.ndarray]]:
        starts = np.concatenate([[0], np.cumsum(self._sizes)])
        curved = self._sizes // len(curvature) * np.count_nonzero(curvature)
        root_starts = np.concatenate([[0], np.cumsum(curved * self._sizes)])
        X: np.ndarray = np.empty((starts[-1], len(self.Z)), dtype)
        hessians, roots, rotations, at = [], [], [], 0
        for block, gram in self._by_size(dtype):
            count, size, _ = block.shape
            diagonal = np.tile(curvature, size // len(curvature))
            if majorise:  # the paper's γⱼ bounds the data's part; curvature is already diagonal
                hessian = (1 + 1e-6) * np.linalg.eigvalsh(gram)[:, -1:] + diagonal
                V = np.broadcast_to(np.eye(size), gram.shape)
            else:  # without curvature these are the block's Karhunen-Loève coordinates
                hessian, V = np.linalg.eigh(gram + np.diag(diagonal))
            # Rounding must not make a step too long, so the diagonal errs upwards.
            slack = 4 * np.finfo(dtype).eps * np.trace(gram, axis1=1, axis2=2)[:, None]
            hessians.append((np.maximum(hessian, 0) + slack).ravel())
            np.matmul(
                V.astype(dtype).transpose(0, 2, 1),
                block,
                out=X[at : at + count * size].reshape(block.shape),
            )
            roots.append((np.sqrt(diagonal[diagonal > 0, None]) * V[:, diagonal > 0]).ravel())
            rotations.append(V)
            at += count * size
        return Blocks(
            X, np.concatenate(hessians), np.concatenate(roots), starts, root_starts
        ), rotations
