"""A path of solutions over λ, whichever solver finds them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mfsgrp_cli.errors import ConvergenceWarning
from mfsgrp_cli.solvers import arguments
from mfsgrp_cli.solvers.design import Design
from mfsgrp_cli.solvers.direct import Direct

if TYPE_CHECKING:
    from mfsgrp_cli.solvers.admm import Admm
    from mfsgrp_cli.solvers.descent import BlockDescent

# A grid starts at the largest penalty, which comes back through λ(1−α) with rounding. Within this
# share of it, the answer is exactly zero.
LARGEST_PENALTY_ROUNDING = 1e-12


@dataclass(frozen=True)
class PathResult:
    """The solutions of `group_path` at L values of λ, in the order asked for.

    Attributes
    ----------
    lambdas : ndarray of shape (L,)
        The values of λ.
    coef : ndarray of shape (L, p, m)
        The coefficients, in the coordinates of `Z`. A region that is left out is exactly zero.
        The fitted values at ``lambdas[i]`` are ``y.mean() + np.tensordot(Z, coef[i])``.
    gap : ndarray of shape (L,)
        The duality gap over the objective. It bounds the share by which the objective exceeds its
        minimum. At λ = 0 it measures only rounding, against the objective at β = 0.
    converged : ndarray of bool, shape (L,)
        Whether the gap is within the tolerance.
    """

    lambdas: np.ndarray
    coef: np.ndarray
    gap: np.ndarray
    converged: np.ndarray


class Path:
    """One problem, solved at falling values of λ. A caller may stop after any call of `advance`.

    y: (n,) centred.  curvature: (m,).  weights: (G,); an infinite weight excludes its group.
    precision: the smallest tolerance that will be asked for.
    """

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        *,
        alpha: float,
        curvature: np.ndarray,
        weights: np.ndarray,
        solver: str,
        precision: float,
    ) -> None:
        self._design = design
        self._y = y
        self._alpha = alpha
        self._curvature = curvature
        self._weights = weights
        self._solver = solver
        self._precision = precision
        self.largest_penalty = design.largest_penalty(y, weights)

    @cached_property
    def _iterative(self) -> "BlockDescent | Admm":
        # numba is slow to import, and only workers solve.
        from mfsgrp_cli.solvers import admm, descent

        kinds: dict[str, type[BlockDescent | Admm]] = {
            "auto": descent.BlockDescent,
            "gmd": descent.Majorisation,
            "admm": admm.Admm,
        }
        return kinds[self._solver](
            self._design,
            self._y,
            curvature=self._curvature,
            weights=self._weights,
            precision=self._precision,
        )

    @cached_property
    def _direct(self) -> Direct:
        return Direct(self._design.Z, self._y, self._curvature)

    def advance(self, lambdas: np.ndarray, tol: float) -> PathResult:
        """Solve at the next values of λ, (L,)."""
        _, p, m = self._design.Z.shape
        coef = np.zeros((len(lambdas), p, m))
        gap = np.zeros(len(lambdas))
        zero_from = self.largest_penalty * (1 - LARGEST_PENALTY_ROUNDING)
        rotated = {}
        for i, value in enumerate(lambdas):
            penalty = float(value * (1 - self._alpha))
            mu = float(2 * value * self._alpha)
            if penalty == 0:
                coef[i], gap[i] = self._direct.solve(mu)
            elif penalty < zero_from:
                rotated[i], gap[i] = self._iterative.solve(penalty, mu, tol)
        if rotated:  # they are turned back together, in one product
            stacked = np.array(list(rotated.values()))
            coef[list(rotated)] = self._design.restore(stacked, self._iterative.rotations)
        return PathResult(lambdas=lambdas, coef=coef, gap=gap, converged=gap <= tol)


def group_path(
    Z: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike,
    *,
    alpha: float = 0.0,
    curvature: ArrayLike | None = None,
    solver: str = "auto",
    tol: float = 1e-7,
    weights: ArrayLike | None = None,
    groups: Sequence[object] | np.ndarray | None = None,
) -> PathResult:
    """Fit the group lasso or elastic net, with a curvature penalty, at each value of λ.

    The coefficients βⱼ, (m,), of the regions j = 1, …, p minimise::

        (1/2n) ‖y − ȳ − Σⱼ Zⱼβⱼ‖² + λ(1−α) Σⱼ wⱼ‖βⱼ‖ + λα ‖β‖² + ½ Σⱼ βⱼᵀ diag(curvature) βⱼ

    With `groups`, the second sum runs over groups, and each norm over all of a group's regions.

    Parameters
    ----------
    Z : array_like of shape (n, p, m)
        The predictors of n rows: m orthonormal coordinates for each of p regions. They must
        already be centred over the rows. They are neither centred nor scaled here.
    y : array_like of shape (n,)
        The response. Its mean is the intercept.
    lambdas : float or array_like of shape (L,)
        Non-negative values of λ, in any order. Zero gives minimum-norm least squares under the
        curvature penalty.
    alpha : float, default 0.0
        From 0, the group lasso, to 1, ridge: the opposite of glmnet and scikit-learn.
    curvature : array_like of shape (m,), optional
        The non-negative diagonal λ_der·ω, the same for every region. The default is no penalty.
    solver : {"auto", "gmd", "admm"}, default "auto"
        Exact block descent, groupwise majorisation descent, or ADMM. All minimise the same
        objective. Ridge and least squares are solved directly, whichever is named.
    tol : float, default 1e-7
        The positive bound on the duality gap over the objective. At 1e-4 or more, "auto" and
        "gmd" hold the design in single precision.
    weights : array_like of shape (G,), optional
        The positive, finite wⱼ of each of the G groups, in sorted order of their labels. The
        default is 1, whatever a group's size.
    groups : array_like of shape (p,), optional
        A label for each region. Regions with one label share one norm, so they enter and leave
        together. By default each region is its own group.

    Returns
    -------
    PathResult
        The coefficients, (L, p, m), and the gap at each λ, in the order of `lambdas`.

    Raises
    ------
    ValueError
        If an argument has the wrong shape or is out of its range, if an array holds NaN or
        infinity, or if the solver is unknown.

    Warns
    -----
    ConvergenceWarning
        If any gap is over `tol`. Every solution is still returned, and `converged` says which.

    See Also
    --------
    MFGRegressor : Takes curves, and tunes the penalties by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> from mfsgrp_cli import group_path
    >>> Z = np.random.default_rng(0).normal(size=(50, 4, 3))
    >>> Z -= Z.mean(axis=0)
    >>> path = group_path(Z, Z[:, 1].sum(axis=1), [10.0, 0.5])
    >>> path.coef.any(axis=2)
    array([[False, False, False, False],
           [False,  True, False, False]])
    """
    Z = np.ascontiguousarray(Z, dtype=float)
    y = np.asarray(y, dtype=float)
    lambdas = np.atleast_1d(np.asarray(lambdas, dtype=float))
    arguments.check_data(Z, y)
    arguments.check_options(lambdas, alpha=alpha, solver=solver, tol=tol)
    _, p, m = Z.shape
    curvature = arguments.checked_curvature(curvature, m)
    design = Design(Z, arguments.group_numbers(groups, p))
    weights = arguments.checked_weights(weights, len(design.block_groups))

    path = Path(
        design,
        y - y.mean(),
        alpha=alpha,
        curvature=curvature,
        weights=weights,
        solver=solver,
        precision=tol,
    )
    falling = np.argsort(-lambdas, kind="stable")
    found = path.advance(lambdas[falling], tol)
    if not found.converged.all():
        warnings.warn(
            f"{np.sum(~found.converged)} of {len(lambdas)} solutions did not converge: "
            f"the worst gap is {found.gap.max():.1e}",
            ConvergenceWarning,
            stacklevel=2,
        )
    as_asked = np.argsort(falling)
    return PathResult(
        lambdas=lambdas,
        coef=found.coef[as_asked],
        gap=found.gap[as_asked],
        converged=found.converged[as_asked],
    )
