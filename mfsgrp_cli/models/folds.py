"""A training set with its held-out rows, prepared once for every score, method and permutation."""

import numpy as np

from mfsgrp_cli.models.baseline import Response
from mfsgrp_cli.models.covariates import CovariateFit
from mfsgrp_cli.models.grids import curvature_for
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.preparation import learn_preparation
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.solvers.design import Design

NO_ROWS = np.empty(0, int)
LAYOUTS_OF_CURVES = 4  # the solver keeps one for each λ_der, of which there are usually four


class Fold:
    """Everything here is learned from `train`. The rows of `test` are only transformed."""

    def __init__(self, study: Study, train: np.ndarray, test: np.ndarray, options: Options) -> None:
        self.study = study
        self.train = train
        self.test = test
        self.kept = False  # whether it will be used again
        self.preparation, Z = learn_preparation(study, train, options)
        self.design = Design(Z, study.region_groups)
        n, p, _ = Z.shape
        self.variances = np.einsum("npm,npm->m", Z, Z) / (n * p)  # (m,) in the average region
        self.Z_test = Z[:0]
        if len(test):
            held = {kind: values[test] for kind, values in study.predictors.items()}
            self.Z_test = self.preparation.apply(held, study.covariates[test])
        self._covariates = CovariateFit(study.covariates[train])
        self._rescales = options.scale != "none"
        self._curvatures: dict[float, float] = {}

    def lambda_der(self, freedom: float) -> float:
        """The λ_der that leaves a region this share of its curved degrees of freedom."""
        if freedom not in self._curvatures:
            self._curvatures[freedom] = curvature_for(freedom, self.variances, self.study.roughness)
        return self._curvatures[freedom]

    def response(self, target: Target) -> Response:
        """Only the training rows of the target are read."""
        scores = target.y[self.train]
        return target.outcome.response(scores, self._covariates, rescale=self._rescales)

    def bytes_when_solved(self) -> int:
        """An estimate of its memory, with all that the solver will add."""
        n, p, m = self.design.Z.shape
        layouts = LAYOUTS_OF_CURVES if self.study.roughness.any() else 1
        # For each coefficient:
        designs = 8 * (n + len(self.test)) + 4 * n  # in double precision, and a copy in single
        layout = 4 * n + 16 * m  # a rotated copy, and a row of the rotation and of the root
        return p * m * (designs + layouts * layout)


class FoldMaker:
    """Makes folds, and keeps the first ones until `budget` bytes are spent.

    Work visits the same folds in a cycle, so dropping old ones for new would never give a hit.
    """

    def __init__(self, study: Study, options: Options, budget: float = 0) -> None:
        self.study = study
        self._options = options
        self._budget = budget
        self._kept: dict[tuple[bytes, bytes], Fold] = {}

    def __call__(self, train: np.ndarray, test: np.ndarray = NO_ROWS) -> Fold:
        key = (train.tobytes(), test.tobytes())
        if key in self._kept:
            return self._kept[key]
        fold = Fold(self.study, train, test, self._options)
        size = fold.bytes_when_solved()
        if size <= self._budget:
            self._budget -= size
            self._kept[key] = fold
            fold.kept = True
        return fold
