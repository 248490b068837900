"""The units of work in a fit. Each is fixed by its arguments alone, whichever worker runs it."""

from dataclasses import dataclass

from mfsgrp_cli.execution.store import Result
from mfsgrp_cli.inference.permutation import null_statistic
from mfsgrp_cli.inference.stability import first_to_enter, half_sample
from mfsgrp_cli.models.final import fit_final
from mfsgrp_cli.models.folds import NO_ROWS, Fold
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.nested import fit_outer_fold
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.search import Choice
from mfsgrp_cli.models.splits import outer_splits
from mfsgrp_cli.models.study import Options
from mfsgrp_cli.storage.shared_study import SharedStudy
from mfsgrp_cli.storage.task_results import store_final


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One target by one method."""

    shared: SharedStudy
    target: Target
    method: Method
    options: Options


def final_model(analysis: Analysis) -> Result:
    make_fold = analysis.shared.fold_maker()
    final, tally = fit_final(make_fold, analysis.target, analysis.method, analysis.options)
    return {"final": store_final(final), "convergence": vars(tally)}


def outer_fold(analysis: Analysis, number: int) -> Result:
    make_fold = analysis.shared.fold_maker()
    split = outer_splits(make_fold.study, analysis.target.rows, analysis.options)[number]
    tuned, held = fit_outer_fold(
        make_fold, split, analysis.target, analysis.method, analysis.options
    )
    return {"held": vars(held), "convergence": vars(tuned.convergence)}


def permutation(analysis: Analysis, number: int) -> Result:
    make_fold = analysis.shared.fold_maker()
    statistic, tally = null_statistic(
        make_fold, analysis.target, analysis.method, analysis.options, number
    )
    return {"statistic": statistic, "convergence": vars(tally)}


def subsample(analysis: Analysis, choice: Choice, count: int, number: int) -> Result:
    study = analysis.shared.fold_maker().study
    options = analysis.options
    rows = half_sample(study, analysis.target.rows, options.seed, number)
    fold = Fold(study, rows, NO_ROWS, options)  # used once, so not kept
    entered, tally = first_to_enter(fold, analysis.target, choice, count, options)
    return {"entered": entered, "convergence": vars(tally)}
