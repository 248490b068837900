"""`mfsgrp run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfsgrp_cli.cli.printing import show_fit

if TYPE_CHECKING:
    from mfsgrp_cli.settings import Compute, RunSettings


def command(settings: RunSettings, compute: Compute) -> None:
    """Run a whole study from a YAML file.

    Worker and cluster options replace those under `compute` in the file.
    """
    from mfsgrp_cli.batch.config import read_config
    from mfsgrp_cli.batch.dry_run import dry_run
    from mfsgrp_cli.batch.run import run_config

    config = read_config(settings.config, compute.model_dump(exclude_unset=True))
    if settings.dry_run:
        print("\n".join(dry_run(config, settings.stage)))
    else:
        run_config(config, settings.stage, show_fit)
