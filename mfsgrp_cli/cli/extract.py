"""`mfsgrp extract`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mfsgrp_cli.settings import Compute, ExtractSettings


def command(settings: ExtractSettings, compute: Compute) -> None:
    """Average NIfTI scans within the 116 AAL regions, or those of another atlas."""
    from mfsgrp_cli.stages.extract.stage import run_extract

    run_extract(settings, compute)
