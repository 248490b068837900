"""`mfsgrp report`."""

from mfsgrp_cli.cli.printing import show_fit
from mfsgrp_cli.stages.settings import ReportSettings


def command(settings: ReportSettings) -> None:
    """Write a fit's RMSE tables, selected regions, masks, figures and index.html."""
    from mfsgrp_cli.stages.report import run_report

    run_report(settings)
    show_fit(settings.fit_dir)
