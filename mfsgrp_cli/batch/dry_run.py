"""Checking a config's inputs, without computing or writing."""

from collections.abc import Sequence

from mfsgrp_cli.batch.config import Config
from mfsgrp_cli.batch.steps import steps
from mfsgrp_cli.cohort.build import load_cohort, open_phenotypes
from mfsgrp_cli.command_line import as_command
from mfsgrp_cli.errors import InputError, counted
from mfsgrp_cli.files import require_file
from mfsgrp_cli.stages.extract.stage import plan_extract
from mfsgrp_cli.storage.fit_folder import read_fit_folder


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
