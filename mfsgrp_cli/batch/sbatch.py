"""Slurm scripts for a config: a job array for each long stage, and a dependent job that gathers it."""

import math
import shlex
import sys

from mfsgrp_cli.batch.config import Config
from mfsgrp_cli.errors import UsageError
from mfsgrp_cli.execution.output import output_folder, transcript
from mfsgrp_cli.files import absolute
from mfsgrp_cli.settings import SbatchSettings

SUBMIT = "submit.sh"


def write_scripts(config: Config, settings: SbatchSettings) -> None:
    if config.compute.cluster or config.compute.scheduler:
        raise UsageError(
            f"{config.path}: job arrays take the place of Dask. Remove cluster and scheduler from compute."
        )
    shard = f'--shard "$SLURM_ARRAY_TASK_ID"/{settings.shards}'
    present = {
        "extract": config.extract,
        "fit": config.fits,
        "report": config.reports,
        "predict": config.predict,
        "simulate": config.simulate,
    }
    jobs: dict[str, str] = {}
    for stages in (["extract"], ["fit", "report", "predict"], ["simulate"]):
        if wanted := [stage for stage in stages if present[stage]]:
            sharded = present[stages[0]]
            if sharded:
                jobs[f"{stages[0]}-array"] = f"--stage {stages[0]} {shard}"
            jobs[f"{wanted[0]}-gather"] = " ".join(
                [*(f"--stage {stage}" for stage in wanted), *(["--gather"] if sharded else [])]
            )
    files = {
        f"{i}-{name}.sbatch": _script(config, settings, name, options)
        for i, (name, options) in enumerate(jobs.items(), 1)
    }
    files[SUBMIT] = _submit(list(files))
    with transcript() as messages, output_folder(settings.output, "sbatch", messages) as output:
        (settings.output / "logs").mkdir(exist_ok=True)
        output.publish({name: text.encode() for name, text in files.items()})
        (settings.output / SUBMIT).chmod(0o755)


def _script(config: Config, settings: SbatchSettings, name: str, options: str) -> str:
    compute, is_array = config.compute, name.endswith("array")
    cores = compute.jobs or 1
    directives = [
        f"--job-name=mfsgrp-{name}",
        f"--cpus-per-task={cores}",
        f"--mem={math.ceil(compute.memory_gb * cores * 1024)}M",
    ]
    directives += [
        f"--time={compute.walltime}",
        f"--output=logs/{name}-{'%A_%a' if is_array else '%j'}.log",
    ]
    directives += [f"--array=1-{settings.shards}"] * is_array
    directives += [
        f"--{flag}={shlex.quote(value)}"
        for flag, value in (("partition", compute.queue), ("account", compute.account))
        if value
    ]
    command = f"{shlex.quote(sys.executable)} -m mfsgrp_cli run {shlex.quote(str(absolute(config.path)))} {options}"
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH {line}" for line in [*directives, *compute.job_directive]),
        "set -e",
        *compute.job_setup,
    ]
    return "\n".join([*lines, f"exec {command}", ""])


def _submit(scripts: list[str]) -> str:
    lines = [
        "#!/bin/bash",
        "# Each job starts when the one before has ended, however it ended: a gather then names the missing shards.",
        "# Submit again after a failure or a time limit; finished work is kept.",
        "set -e",
        'cd "$(dirname "$0")"',
    ]
    for i, script in enumerate(scripts):
        after = '--dependency="afterany:${job%%;*}" ' if i else ""
        lines += [f"job=$(sbatch --parsable {after}{script})", f'echo "{script}: job $job"']
    return "\n".join([*lines, ""])
