"""`mfsgrp simulate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfsgrp_cli.cli.printing import say, show_table

if TYPE_CHECKING:
    from mfsgrp_cli.settings import Compute, SimulateSettings


def command(settings: SimulateSettings, compute: Compute) -> None:
    """Rerun the paper's simulation study: its Tables 1 and 2 and two figures."""
    from mfsgrp_cli.reporting.simulation import simulation_tables
    from mfsgrp_cli.stages.simulate import run_simulate

    if rows := run_simulate(settings, compute):
        for table in simulation_tables(rows).values():
            show_table(table)
        say(table.notes[0])
