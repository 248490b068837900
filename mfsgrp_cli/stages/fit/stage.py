"""Running `fit`: plan the tasks, have workers do those not yet done, and write the folder."""

import logging
from dataclasses import replace
from itertools import chain, product
from pathlib import Path

from mfsgrp_cli.cohort.build import load_cohort
from mfsgrp_cli.cohort.cohort import Cohort
from mfsgrp_cli.cohort.from_settings import cache_bytes_from, options_from
from mfsgrp_cli.command_line import as_command, portable
from mfsgrp_cli.errors import counted
from mfsgrp_cli.execution.memory import allowance
from mfsgrp_cli.execution.output import Output, output_folder, transcript
from mfsgrp_cli.execution.store import Result, Task
from mfsgrp_cli.execution.workers import Workers
from mfsgrp_cli.files import absolute
from mfsgrp_cli.inference.results import Results
from mfsgrp_cli.models.methods import METHODS
from mfsgrp_cli.reporting.results.folder import Stability, result_files
from mfsgrp_cli.settings import Compute, FitSettings
from mfsgrp_cli.stages.fit.memory import within_memory
from mfsgrp_cli.stages.fit.plan import Plan, in_working_order
from mfsgrp_cli.stages.fit.tasks import Analysis
from mfsgrp_cli.storage.provenance import PROVENANCE, provenance_bytes
from mfsgrp_cli.storage.shared_study import SharedStudy

log = logging.getLogger(__name__)


def run_fit(settings: FitSettings, compute: Compute) -> bool:
    """Fit every target by every method. Returns whether the folder is complete: no shard's is."""
    on_cluster = bool(compute.cluster or compute.scheduler)
    allowed = allowance(compute.max_memory_gb)
    with transcript() as messages:
        cohort = load_cohort(settings, compute, allowed, solves_here=not on_cluster)
        understood = messages.messages(logging.INFO)
        warnings = messages.messages(logging.WARNING)
        with output_folder(settings.output, "fit", messages, compute) as output:
            shared = SharedStudy(
                folder=absolute(output.work / f"study-{cohort.key}"),
                options=options_from(settings),
                cache_bytes=cache_bytes_from(settings, compute),
            )
            plans = _plans(cohort, shared, settings)
            waiting = max(len(in_working_order(plans)), len(plans) * settings.stability)
            compute = within_memory(compute, cohort.need, allowed, tasks=waiting)
            shared.save(cohort.study)
            cohort = replace(cohort, study=shared.fold_maker().study)  # frees our own copy
            results = _compute(plans, settings, compute, output)
            if results is None:
                return False
            shared.remove()
            stability = Stability(settings.stability_regions, settings.stability_threshold)
            files = result_files(cohort, results, shared.options, stability)
            files[PROVENANCE] = provenance_bytes(
                cohort,
                command=as_command("fit", settings),
                settings=portable(settings),
                other_inputs=_other_inputs(settings),
                understood=understood,
                warnings=warnings,
            )
            output.publish(files, seal=PROVENANCE)
        log.info(f"Wrote {settings.output}.")
    return True


def _other_inputs(settings: FitSettings) -> list[Path]:
    tables = [settings.phenotypes, settings.subject_map, settings.region_groups]
    return list(filter(None, [*tables, settings.atlas, settings.labels]))


def _plans(cohort: Cohort, shared: SharedStudy, settings: FitSettings) -> list[Plan]:
    plans = []
    for name, method in product(cohort.targets, settings.method):
        target = cohort.targets[name]
        analysis = Analysis(
            shared=shared, target=target, method=METHODS[method], options=shared.options
        )
        plans.append(Plan(name, analysis, cohort, settings.permutations))
    return plans


def _compute(
    plans: list[Plan], settings: FitSettings, compute: Compute, output: Output
) -> list[Results] | None:
    """Each model's results. A shard does its share, and returns None."""
    with Workers(compute, output.store) as workers:
        tasks = in_working_order(plans)
        log.info(
            f"Fitting {counted(len(plans), 'model')} with nested cross-validation, "
            f"in {counted(len(tasks), 'task')}."
        )
        found = workers.run_plan(tasks, "Fitting")
        if found is None:
            return None
        done = _by_key(tasks, found)

        for plan in plans:
            plan.add_halves(done, settings.stability, settings.stability_regions)
        halves = list(chain.from_iterable(plan.halves for plan in plans))
        done |= _by_key(halves, workers.run(halves, "Stability"))
    return [plan.results(done) for plan in plans]


def _by_key(tasks: list[Task], results: list[Result]) -> dict[str, Result]:
    return {task.key: result for task, result in zip(tasks, results, strict=True)}
