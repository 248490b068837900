"""`mfsgrp demo`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfsgrp_cli.cli.printing import say, show_fit, show_table

if TYPE_CHECKING:
    from mfsgrp_cli.settings import DemoSettings


def command(settings: DemoSettings) -> None:
    """Make a small synthetic study with known regions, and run extract, fit and report on it."""
    from mfsgrp_cli.reporting.markup import Table
    from mfsgrp_cli.stages.demo import run_demo
    from mfsgrp_cli.synthetic import PLANTED

    model = run_demo(settings).models[0]
    show_fit(settings.output / "fit")
    shown = [
        row
        for row in model.regions
        if row["region"] in PLANTED or row["stable"] or row in model.selected[:8]
    ]
    rows = [
        [
            row["region"],
            *(
                "yes" if flag else "no"
                for flag in (row["region"] in PLANTED, row["selected"], row["stable"])
            ),
            f"{row['contribution']:.2f}",
        ]
        for row in sorted(shown, key=lambda row: -row["contribution"])
    ]
    caption = "The regions planted in `score`, beside those found. Nothing was planted in `noise`."
    show_table(
        Table(caption, ["Region", "Planted", "Selected", "Stable", "Contribution"], rows, labels=4)
    )
    if others := sum(row not in shown for row in model.selected):
        say(
            f"{others} more were selected with smaller contributions: tuning for prediction keeps extra regions."
        )
    say(f"The report is {settings.output / 'report/index.html'}")
