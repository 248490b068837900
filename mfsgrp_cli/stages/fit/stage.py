"""Running `fit`: plan the tasks, have workers do those not yet done, and write the folder."""

import logging
from dataclasses import replace

from mfsgrp_cli.cohort.build import Cohort, load_cohort, options_from
from mfsgrp_cli.errors import counted
from mfsgrp_cli.execution.local import local_jobs
from mfsgrp_cli.execution.output import output_folder, transcript
from mfsgrp_cli.execution.store import Task, digest
from mfsgrp_cli.execution.workers import Workers
from mfsgrp_cli.files import absolute
from mfsgrp_cli.models.search import Choice
from mfsgrp_cli.models.splits import outer_splits
from mfsgrp_cli.models.study import SPARSE_METHODS
from mfsgrp_cli.settings import Compute, FitSettings
from mfsgrp_cli.stages.fit import tasks
from mfsgrp_cli.stages.fit.results import Outcome, result_files
from mfsgrp_cli.storage.fit_folder import PROVENANCE
from mfsgrp_cli.storage.provenance import provenance_bytes
from mfsgrp_cli.storage.shared_study import SharedStudy, shared_study

log = logging.getLogger(__name__)


def run_fit(settings: FitSettings, compute: Compute) -> bool:
    """Fit every target by every method. Returns whether the folder is complete, which a shard's is not."""
    with transcript() as messages:
        cohort = load_cohort(
            settings, 1 if compute.cluster or compute.scheduler else local_jobs(compute.jobs)
        )
        understood, warnings = messages.messages(logging.INFO), messages.messages(logging.WARNING)
        with output_folder(settings.output, "fit", messages, compute) as output:
            reused = settings.permutations or len(settings.method) * len(settings.target) > 1
            shared = SharedStudy(
                absolute(output.work / f"study-{cohort.key}"),
                settings.scale,
                compute.cache_mb * 2**20 if reused else 0,
            )
            with (
                shared_study(cohort.study, shared.folder, tidy=compute.part is None),
                Workers(compute, output.store) as workers,
            ):
                outcomes = _compute(cohort, shared, settings, workers)
            if outcomes is None:
                return False
            files = result_files(cohort, outcomes, settings) | cohort.atlas_files
            output.publish(
                files | {PROVENANCE: provenance_bytes(cohort, settings, understood, warnings)},
                seal=PROVENANCE,
            )
        log.info(f"Wrote {settings.output}.")
    return True


def _key(cohort: Cohort, analysis: tasks.Analysis) -> str:
    """Only the elastic net depends on the grid of α."""
    options = analysis.options if analysis.method == "enet" else replace(analysis.options, alpha=())
    return digest(cohort.key, analysis.y, analysis.method, options)


def _compute(
    cohort: Cohort, shared: SharedStudy, settings: FitSettings, workers: Workers
) -> list[Outcome] | None:
    options = options_from(settings)
    outcomes = [
        Outcome(target, tasks.Analysis(shared, y, method, options))
        for target, y in cohort.targets.items()
        for method in settings.method
    ]
    # Tasks on the same rows go side by side, so that a worker's prepared folds serve several of them.
    plan: list[tuple[tuple[int, int], Outcome, str, Task]] = []
    for outcome in outcomes:
        analysis, key = outcome.analysis, _key(cohort, outcome.analysis)
        plan.append(
            ((0, 0), outcome, "final", Task(digest(key, "final"), tasks.final_model, (analysis,)))
        )
        for i in range(len(outer_splits(cohort.study, analysis.rows, options))):
            plan.append(
                (
                    (1, i),
                    outcome,
                    "folds",
                    Task(digest(key, "fold", i), tasks.outer_fold, (analysis, i)),
                )
            )
        for i in range(settings.permutations):
            plan.append(
                (
                    (2, 0),
                    outcome,
                    "permutations",
                    Task(digest(key, "null", i), tasks.permutation, (analysis, i)),
                )
            )
    plan.sort(key=lambda entry: entry[0])
    log.info(
        f"Fitting {counted(len(outcomes), 'model')} with nested cross-validation, in {counted(len(plan), 'task')}."
    )
    results = workers.run_plan([task for *_, task in plan], "Fitting")
    if results is None:
        return None
    for (_, outcome, part, _), result in zip(plan, results, strict=True):
        getattr(outcome, part).append(result)

    halves = [
        (o, i)
        for o in outcomes
        if o.analysis.method in SPARSE_METHODS
        for i in range(settings.stability)
    ]
    subsamples = []
    for outcome, i in halves:
        args = (Choice(**outcome.final[0]["choice"]), settings.stability_regions, i)
        subsamples.append(
            Task(
                digest(_key(cohort, outcome.analysis), "half", args),
                tasks.subsample,
                (outcome.analysis, *args),
            )
        )
    for (outcome, _), result in zip(halves, workers.run(subsamples, "Stability"), strict=True):
        outcome.subsamples.append(result)
    return outcomes
