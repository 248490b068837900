"""The predictors of many runs, stacked into the rows of a study."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.cohort.runs import Run
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.features.recipe import Recipe


def assemble(
    runs: Sequence[Run],
    visits: np.ndarray,
    recipe: Recipe,
    regions: Sequence[str],
    *,
    average: bool,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Predictors by kind, each (rows, regions, its width), and the run that stands for each row.

    With `average`, the runs of a visit are combined, and rows are visits. If a kind keeps a row for
    each run, so does the study, and the combined predictors of the other kinds repeat.
    """
    runs_of = defaultdict(list)
    for i, visit in enumerate(visits):
        runs_of[visit].append(i)
    row_per_run = not average or any(kind.row_per_run for kind in recipe.kinds)
    if row_per_run:
        stands_for = np.arange(len(runs))
    else:
        stands_for = np.array([own[0] for own in runs_of.values()])

    predictors = {}
    for kind in recipe.kinds:
        width = recipe.width(kind, len(regions))
        predictors[kind.name] = np.empty((len(stands_for), len(regions), width))

    with progress("Making predictors", len(runs_of)) as advance:
        for visit_row, own in enumerate(runs_of.values()):
            rows = own if row_per_run else visit_row
            found = [recipe.compute(runs[i].values_of(regions), runs[i].times) for i in own]
            for kind in recipe.kinds:
                each_run = [by_kind[kind.name] for by_kind in found]
                if average and not kind.row_per_run:
                    predictors[kind.name][rows] = kind.combine(each_run)
                else:
                    predictors[kind.name][rows] = each_run
            advance()
    return predictors, stands_for
