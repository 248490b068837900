"""`mfsgrp fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfsgrp_cli.cli.printing import show_fit

if TYPE_CHECKING:
    from mfsgrp_cli.settings import Compute, FitSettings


def command(settings: FitSettings, compute: Compute) -> None:
    """Predict scores from region series, with nested cross-validation by subject.

    Running the same command again continues from finished work.
    """
    from mfsgrp_cli.stages.fit.stage import run_fit

    if run_fit(settings, compute):
        show_fit(settings.output)
