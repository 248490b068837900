"""Stand-ins for each block's Hessian, by which block descent chooses its steps."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mfsgrp_cli.solvers.design import starts_of
from mfsgrp_cli.solvers.kernels.records import VECTOR, Hessians
from mfsgrp_cli.solvers.view import View

# The eigenvectors that a block keeps, beyond one for each curved coordinate. More save no sweeps,
# and for a connectome all of them would be as large as the design.
LEADING = 8
# GMD's γⱼ is this share above the largest eigenvalue, so that it majorises strictly.
MAJORISATION_MARGIN = 1e-6
# Every eigenvalue is raised by this share of the data's trace, so that none is zero.
SLACK = 1e-7

# From a block's covariance, (size, size), and curvature, (size,): its V, (size, rank), and its h
# followed by the rest, (rank + 1,).
StandIn = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def leading(view: View, curvature: np.ndarray) -> Hessians:
    """The leading eigenvectors, with the next eigenvalue for the rest. curvature: (D,)."""
    return _for_each_block(_leading, view, curvature)


def bounding(view: View, curvature: np.ndarray) -> Hessians:
    """GMD's γⱼ·I for the covariance. Curvature, (D,), is diagonal already, and is kept exact."""
    return _for_each_block(_bounding, view, curvature)


def hessian_bytes(groups: np.ndarray, roughness: np.ndarray) -> int:
    """The most that either kind takes, for regions in these groups, (p,), and ω, (m,)."""
    members = np.bincount(groups)
    sizes = members * len(roughness)
    ranks = np.minimum(members * np.count_nonzero(roughness) + LEADING, sizes)
    return int(2 * 8 * (sizes + VECTOR) @ (ranks + VECTOR))


def _leading(covariance: np.ndarray, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = len(curvature)
    rank = np.count_nonzero(curvature) + LEADING
    hessian = covariance + np.diag(curvature)
    if size <= rank:
        values, vectors = np.linalg.eigh(hessian)
        return vectors, np.append(values, 0)
    from scipy.linalg import eigh  # slow to import, and curves do without it

    values, vectors = eigh(hessian, subset_by_index=(size - rank - 1, size - 1), check_finite=False)
    return vectors[:, 1:], np.roll(values, -1)


def _bounding(covariance: np.ndarray, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gamma = (1 + MAJORISATION_MARGIN) * np.linalg.eigvalsh(covariance)[-1]
    curved = curvature > 0
    return np.eye(len(curvature))[:, curved], gamma + np.append(curvature[curved], 0)


def _for_each_block(stand_in: StandIn, view: View, curvature: np.ndarray) -> Hessians:
    vectors = []
    values = []
    for lo, hi in pairwise(view.design.starts.tolist()):
        block = view.read(lo, hi)
        covariance = block @ block.T / len(view.train)
        V, h = stand_in(covariance, curvature[lo:hi])
        vectors.append(np.pad(V, [(0, -length % VECTOR) for length in V.shape]))
        values.append(np.maximum(h, 0) + SLACK * np.trace(covariance))
    table = np.zeros((len(values), max(map(len, values))))
    for row, h in zip(table, values, strict=True):
        row[: len(h)] = h
    return Hessians(
        vectors=np.concatenate([V.ravel() for V in vectors]),
        transposes=np.concatenate([V.T.ravel() for V in vectors]),
        starts=starts_of(np.array([V.size for V in vectors])),
        ranks=np.array([len(h) - 1 for h in values]),
        values=table,
    )
