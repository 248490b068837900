"""Running the fold steps, which turn predictors into the design Z."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mfsgrp_cli.features.kinds import PREDICTORS
from mfsgrp_cli.models.arrays import observed_mean_square
from mfsgrp_cli.models.steps import FOLD_STEPS, FoldStep, Rows, State, TrainingRows
from mfsgrp_cli.models.study import Options, Study

Steps = dict[str, FoldStep]  # in order, by the key of each one's state


@dataclass(frozen=True)
class Preparation:
    """What the steps learned, each under its name or, for a kind's own, under `kind.step`."""

    states: dict[str, State]

    @property
    def mean(self) -> np.ndarray:
        """(p, m)."""
        return self.states["centre"]["mean"]

    @property
    def scale(self) -> np.ndarray:
        """(p, m)."""
        return self.states["scale"]["scale"]

    def apply(self, predictors: Mapping[str, np.ndarray], covariates: np.ndarray) -> np.ndarray:
        """The design, (rows, p, m), from predictors by kind and covariates, (rows, q)."""
        parts = []
        for kind, values in predictors.items():
            steps = _own_steps(kind)
            own = values.copy() if steps else values  # a step may overwrite them
            parts.append(self._run(steps, own, covariates))
        return self._run(_joint_steps(), np.concatenate(parts, axis=2), covariates)

    def _run(self, steps: Steps, values: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        for key, step in steps.items():
            if key in self.states:  # a model that was saved before a step existed goes without it
                values = step.apply(Rows(values=values, covariates=covariates), self.states[key])
        return values


def learn_preparation(
    study: Study, rows: np.ndarray, options: Options
) -> tuple[Preparation, np.ndarray]:
    """The preparation that `rows` give, and their design, (len(rows), p, m)."""
    states: dict[str, State] = {}

    def learn(steps: Steps, values: np.ndarray, widths: tuple[int, ...]) -> np.ndarray:
        if not steps:
            return values
        train = TrainingRows(
            values=values,
            covariates=study.covariates[rows],
            widths=widths,
            magnitude=observed_mean_square(values),
        )
        for key, step in steps.items():
            per_row = study.per_row[key][rows] if key in study.per_row else None
            states[key] = step.learn(replace(train, per_row=per_row), options)
            train = replace(train, values=step.apply(train, states[key]))
        return train.values

    parts = []
    for kind, values in study.predictors.items():
        parts.append(learn(_own_steps(kind), values[rows], values.shape[2:]))
    widths = tuple(part.shape[2] for part in parts)
    joined = np.concatenate(parts, axis=2)
    parts.clear()  # they are as large as the design
    return Preparation(states), learn(_joint_steps(), joined, widths)


def per_row_work(predictors: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`Study.per_row`, for these predictors."""
    work = {}
    for kind, values in predictors.items():
        for key, step in _own_steps(kind).items():
            found = step.per_row(values)
            if found is not None:
                work[key] = found
    return work


def _own_steps(kind: str) -> Steps:
    return {f"{kind}.{name}": FOLD_STEPS[name] for name in PREDICTORS[kind].fold_steps}


def _joint_steps() -> Steps:
    return {name: step for name, step in FOLD_STEPS.items() if step.joint}
