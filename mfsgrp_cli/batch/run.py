"""Running a config's stages in order, or only checking them."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from mfsgrp_cli.batch.config import RESOLVED_NAME, Config
from mfsgrp_cli.cohort.build import load_cohort, open_phenotypes
from mfsgrp_cli.command_line import as_command
from mfsgrp_cli.errors import InputError, UsageError, counted
from mfsgrp_cli.files import require_file, write_bytes
from mfsgrp_cli.settings import Settings
from mfsgrp_cli.stages.extract.stage import ScansFailed, plan_extract, run_extract
from mfsgrp_cli.stages.fit.stage import run_fit
from mfsgrp_cli.stages.predict import run_predict
from mfsgrp_cli.storage.fit_folder import read_fit_folder

log = logging.getLogger(__name__)


def steps(config: Config, only: Sequence[str]) -> list[tuple[str, str, Settings]]:
    """The stage, analysis name and settings of each step, in order."""
    planned: list[tuple[str, str, Settings | None]] = [("extract", "", config.extract)]
    for name in config.fits or config.reports:
        planned += [
            ("fit", name, config.fits.get(name)),
            ("report", name, config.reports.get(name)),
        ]
    planned += [("predict", "", config.predict), ("simulate", "", config.simulate)]
    chosen = [
        (stage, name, settings)
        for stage, name, settings in planned
        if settings and (not only or stage in only)
    ]
    if not chosen:
        raise UsageError(
            f"{config.path}: has no {' or '.join(only)} section. Add one, or leave --stage out."
        )
    return chosen


def dry_run(config: Config, only: Sequence[str]) -> list[str]:
    """Check every input that does not wait on an earlier stage, and return the plan."""
    planned = steps(config, only)
    stages, plan = {stage for stage, _, _ in planned}, []
    for number, (stage, name, settings) in enumerate(planned, 1):
        detail = _check(config, stage, name, stages)
        plan += [
            f"{number}. {f'{stage} {name}'.strip()}: {detail}",
            f"   {as_command(stage, settings)}",
        ]
    return plan


def _check(config: Config, stage: str, name: str, stages: set[str]) -> str:
    if stage == "extract" and config.extract:
        _, atlas, scans = plan_extract(config.extract)
        faults = []
        for scan in scans:
            try:
                scan.open()
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError(
                "\n".join(
                    [*faults[:20], f"{len(faults)} of {counted(len(scans), 'scan')} would fail."]
                )
            )
        return f"{counted(len(scans), 'scan')} into {len(atlas.regions)} regions of {atlas.name}"
    if stage == "fit":
        fit = config.fits[name]
        models = f"{', '.join(fit.target)} by {', '.join(fit.method)} on {', '.join(fit.features)}"
        if (
            "extract" in stages
            and config.extract
            and any(text.startswith(str(config.extract.output)) for text in fit.series)
        ):
            open_phenotypes(fit)
            return f"{models}; the columns are there, and subjects are matched once the series are"
        return f"{models}; {counted(len({member.subject for member in load_cohort(fit).members}), 'subject')}"
    if stage == "report":
        if "fit" not in stages:
            read_fit_folder(config.reports[name].fit_dir, details=False)
        if atlas_path := config.reports[name].atlas:
            require_file(atlas_path)
        return "tables, masks, figures and index.html"
    if stage == "predict" and config.predict and "fit" not in stages:
        require_file(config.predict.model)
    return "a prediction for each subject" if stage == "predict" else "the paper's simulation"


def run_config(config: Config, only: Sequence[str], summarise: Callable[[Path], None]) -> None:
    """Run the steps. Failed scans do not stop the later ones, but are raised at the end."""
    planned, compute = steps(config, only), config.compute
    stages = {stage for stage, _, _ in planned}
    if compute.shard and {"extract", "fit"} <= stages:
        raise UsageError(
            "fit needs every series, so shard one stage at a time: add --stage extract or --stage fit."
        )
    for name in [name for stage, name, _ in planned if stage == "fit"]:
        open_phenotypes(
            config.fits[name]
        )  # a misspelt column should not wait for hours of extraction
    if not compute.shard and config.output / RESOLVED_NAME != config.path:
        write_bytes(config.output / RESOLVED_NAME, config.resolved())
    failure = None
    for stage, name, _ in planned:
        if compute.shard and stage in ("report", "predict"):
            continue
        log.info(f"== {stage} {name}".strip())
        try:
            _run_step(config, stage, name, summarise)
        except ScansFailed as error:
            failure = error
    if failure:
        raise failure


def _run_step(config: Config, stage: str, name: str, summarise: Callable[[Path], None]) -> None:
    if stage == "extract" and config.extract:
        run_extract(config.extract, config.compute)
    elif stage == "fit":
        if run_fit(config.fits[name], config.compute):
            summarise(config.fits[name].output)
    elif stage == "predict" and config.predict:
        run_predict(config.predict)
    elif stage == "report":
        from mfsgrp_cli.stages.report import run_report  # matplotlib is slow to import

        jobs = config.reports[name].jobs or (
            None if config.compute.cluster else config.compute.jobs
        )
        run_report(config.reports[name].model_copy(update={"jobs": jobs}))
    elif config.simulate:
        from mfsgrp_cli.stages.simulate import run_simulate

        run_simulate(config.simulate, config.compute)
