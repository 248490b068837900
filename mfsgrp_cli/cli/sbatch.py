"""`mfsgrp sbatch`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfsgrp_cli.cli.printing import say

if TYPE_CHECKING:
    from mfsgrp_cli.settings import SbatchSettings


def command(settings: SbatchSettings) -> None:
    """Write Slurm job-array scripts for a config, with dependent jobs that gather them."""
    from mfsgrp_cli.batch.config import read_config
    from mfsgrp_cli.batch.sbatch import SUBMIT, write_scripts

    write_scripts(read_config(settings.config), settings)
    say(f"Wrote the scripts. Submit them by running {settings.output / SUBMIT}")
