"""The units of work in a fit.

Each function takes a bundle of them, by one method, and solves it as the columns of one batch.
A unit's result is fixed by its own arguments, whichever worker runs it and in whatever bundle.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mfsgrp_cli.execution.store import Result
from mfsgrp_cli.inference.permutation import null_statistics
from mfsgrp_cli.inference.stability import first_to_enter, half_sample, path_problem
from mfsgrp_cli.models.final import final_job, final_of
from mfsgrp_cli.models.methods import Method
from mfsgrp_cli.models.nested import held_out_of
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.search import Choice
from mfsgrp_cli.models.splits import outer_splits
from mfsgrp_cli.models.study import Options
from mfsgrp_cli.models.training_set import Job
from mfsgrp_cli.models.tuning import Tuned, tune
from mfsgrp_cli.storage.shared_study import SharedStudy
from mfsgrp_cli.storage.task_results import store_final


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One target by one method."""

    shared: SharedStudy
    target: Target
    method: Method
    options: Options


def fits(calls: Sequence[tuple[Analysis, int | None]]) -> list[Result]:
    """Each is an outer fold by its number or, with None, the reported model."""
    first, _ = calls[0]
    make_fold = first.shared.fold_maker()
    jobs = []
    for analysis, number in calls:
        target = analysis.target
        if number is None:
            jobs.append(final_job(target))
        else:
            splits = outer_splits(make_fold.study, target.rows, analysis.options)
            jobs.append(Job(target, *splits[number]))
    return tune(make_fold, jobs, first.method, first.options, keep=_fit_result)


def _fit_result(tuned: Tuned) -> Result:
    if tuned.job.traced:
        return {"final": store_final(final_of(tuned)), "convergence": vars(tuned.convergence)}
    return {"held": vars(held_out_of(tuned)), "convergence": vars(tuned.convergence)}


def permutations(calls: Sequence[tuple[Analysis, int]]) -> list[Result]:
    first, _ = calls[0]
    draws = [(analysis.target, number) for analysis, number in calls]
    found = null_statistics(first.shared.fold_maker(), draws, first.method, first.options)
    return [{"statistic": statistic, "convergence": vars(tally)} for statistic, tally in found]


def half_samples(calls: Sequence[tuple[Analysis, Choice, int, int]]) -> list[Result]:
    """Each has its choice of penalties, the count of regions that all take, and its number."""
    first, _, count, _ = calls[0]
    make_fold = first.shared.fold_maker()
    problems = []
    for analysis, choice, _, number in calls:
        rows = half_sample(make_fold.study, analysis.target.rows, first.options.seed, number)
        problems.append(path_problem(make_fold.for_one_use(rows), analysis.target, choice))
    found = first_to_enter(problems, count, first.options)
    return [{"entered": entered, "convergence": vars(tally)} for entered, tally in found]
