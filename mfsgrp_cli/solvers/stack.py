"""Columns on one design, as the arrays that the kernels take."""

from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.solvers.column import Column
from mfsgrp_cli.solvers.kernels.blocks import Scratch, all_pulls, make_scratch, subtract_fits
from mfsgrp_cli.solvers.kernels.gap import relative_gaps
from mfsgrp_cli.solvers.kernels.records import Penalties, Views


class Stack:
    """K columns, which start at b = 0. `which`, (count,), numbers some of them."""

    def __init__(self, columns: Sequence[Column]) -> None:
        design = columns[0].view.design
        count = len(columns)
        self.size, n = design.values.shape
        self.matrix = design.matrix
        self.views = _stack_views(columns)
        self.weights = np.array([column.weights for column in columns])  # (K, G)
        self.penalties = Penalties(
            t=np.zeros(self.weights.shape),
            mu=np.zeros(count),
            lambda_der=np.array([column.quadratic.lambda_der for column in columns], float),
            roughness=design.to_blocks(columns[0].quadratic.roughness).astype(float),
        )

        self._root_rows = np.sqrt([len(column.y) for column in columns])
        self._y = np.zeros((count, n))
        self._test = np.zeros((count, max(len(column.view.test) for column in columns)), int)
        for c, column in enumerate(columns):
            self._y[c, column.view.train] = column.y / self._root_rows[c]
            self._test[c, : len(column.view.test)] = column.view.test
        self.state = np.zeros((count, self.size + n))
        self.state[:, self.size :] = self._y

        self._scratches: dict[type, Scratch] = {}
        self._pulls = np.zeros((count, self.size))
        self.pull_norms = np.zeros(self.weights.shape)  # as `update_pulls` last found them

    def scratch(self, dtype: type) -> Scratch:
        if dtype not in self._scratches:
            self._scratches[dtype] = make_scratch(self.matrix, self.views, dtype)
        return self._scratches[dtype]

    def update_pulls(self, which: np.ndarray, dtype: type) -> None:
        """One pass over the design."""
        all_pulls(
            matrix=self.matrix,
            views=self.views,
            penalties=self.penalties,
            state=self.state,
            chosen=which,
            scratch=self.scratch(dtype),
            pulls=self._pulls,
            norms=self.pull_norms,
        )

    def gaps(self, which: np.ndarray) -> np.ndarray:
        """(count,), from the pulls as they stand."""
        return relative_gaps(
            starts=self.matrix.starts,
            views=self.views,
            penalties=self.penalties,
            state=self.state,
            columns=which,
            y=self._y,
            pulls=self._pulls,
        )

    def renew_residuals(self, which: np.ndarray) -> None:
        """Work them out afresh in double precision, free of the rounding that they gathered."""
        self.state[which, self.size :] = self._y[which]
        subtract_fits(self.matrix, self.views, self.state, which, self.scratch(np.float64))

    def held_out(self, which: np.ndarray) -> np.ndarray:
        """Zb, (count, most held-out rows)."""
        residuals = self.state[which[:, None], self.size + self._test[which]]
        return -residuals * self._root_rows[which, None]


def _stack_views(columns: Sequence[Column]) -> Views:
    distinct = list(dict.fromkeys(column.view for column in columns))
    size, n = distinct[0].design.values.shape
    starts = distinct[0].design.starts
    directions = max(1, *(len(view.basis) for view in distinct))
    views = Views(
        of=np.array([distinct.index(column.view) for column in columns]),
        mask=np.zeros((len(distinct), n)),
        basis=np.zeros((len(distinct), directions, n)),
        scale=np.empty((len(distinct), size)),
        fills=np.array([view.fills for view in distinct]),
        sees=np.empty((len(distinct), len(starts) - 1), bool),
    )
    for f, view in enumerate(distinct):
        views.mask[f, view.train] = 1
        views.basis[f, : len(view.basis)] = view.basis
        views.scale[f] = view.scale / np.sqrt(len(view.train))
        views.sees[f] = np.logical_or.reduceat(view.scale != 0, starts[:-1])
    return views
