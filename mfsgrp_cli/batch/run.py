"""Running a config's stages in order."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from mfsgrp_cli.batch.config import RESOLVED_NAME, Config
from mfsgrp_cli.batch.steps import steps
from mfsgrp_cli.cohort.build import open_phenotypes
from mfsgrp_cli.errors import UsageError
from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.stages.extract.stage import ScansFailed, run_extract
from mfsgrp_cli.stages.fit.stage import run_fit
from mfsgrp_cli.stages.predict import run_predict

log = logging.getLogger(__name__)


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
