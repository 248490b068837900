"""Running `simulate`: the paper's simulation study, with its tables and figures."""

import logging

import numpy as np

from mfsgrp_cli import __version__
from mfsgrp_cli.cohort.from_settings import options_from
from mfsgrp_cli.command_line import as_command
from mfsgrp_cli.errors import UsageError, counted
from mfsgrp_cli.execution.output import output_folder, transcript
from mfsgrp_cli.execution.store import Result, Task, digest
from mfsgrp_cli.execution.workers import Workers
from mfsgrp_cli.files import json_bytes
from mfsgrp_cli.models.simulation import run_replicate
from mfsgrp_cli.reporting.simulation import simulation_files
from mfsgrp_cli.settings import Compute, SimulateSettings
from mfsgrp_cli.tables.tsv import Record, records_bytes

log = logging.getLogger(__name__)


def run_simulate(settings: SimulateSettings, compute: Compute) -> list[Record]:
    """Returns the rows of results.tsv; none from a shard."""
    if settings.folds > 0.8 * min(settings.n):
        raise UsageError(
            f"--folds {settings.folds} is more than the training samples at --n {min(settings.n)}. Lower it."
        )
    options = options_from(settings)
    cells = [(sigma, n) for sigma in sorted(settings.sigma) for n in sorted(settings.n)]
    work = [
        (n, sigma, i, settings.method, options)
        for sigma, n in cells
        for i in range(settings.replicates)
    ]
    with (
        transcript() as messages,
        output_folder(settings.output, "simulate", messages, compute) as output,
    ):
        log.info(
            f"Simulating {counted(len(cells), 'cell')} of {counted(settings.replicates, 'replicate')}."
        )
        with Workers(compute, output.store) as workers:
            results = workers.run_plan(
                [Task(digest(args), run_replicate, args) for args in work], "Simulating"
            )
        if results is None:
            return []
        by_cell = {
            cell: results[i * settings.replicates : (i + 1) * settings.replicates]
            for i, cell in enumerate(cells)
        }
        rows = [
            _summary(sigma, n, method, found)
            for (sigma, n), found in by_cell.items()
            for method in settings.method
        ]
        drawn = "lasso" if "lasso" in settings.method else settings.method[0]
        ends = [(max(settings.sigma), min(settings.n)), (min(settings.sigma), max(settings.n))]
        curves = {
            cell: np.array([result[drawn]["coef"] for result in by_cell[cell]]) for cell in ends
        }
        provenance = {
            "mfsgrp": __version__,
            "command": as_command("simulate", settings),
            "settings": settings.model_dump(),
        }
        files = {"results.tsv": records_bytes(rows), "simulation.json": json_bytes(provenance)}
        output.publish(files | simulation_files(rows, curves, drawn))
        if unconverged := sum(row["n_unconverged"] for row in rows):
            log.warning(
                f"{counted(unconverged, 'solution')} did not converge; results.tsv counts them by cell."
            )
        log.info(f"Wrote {settings.output}.")
    return rows


def _summary(sigma: float, n: int, method: str, results: list[Result]) -> Record:
    def values(name: str) -> np.ndarray:
        return np.array([result[method][name] for result in results])

    row: Record = {"sigma": sigma, "n": n, "method": method, "rmse": values("rmse").mean()}
    row["rmse_sd"] = values("rmse").std(ddof=1) if len(results) > 1 else None
    row |= {
        name: values(name).mean()
        for name in ("active_pct", "inactive_pct", "edge_pct", "baseline_rmse")
    }
    return row | {"replicates": len(results), "n_unconverged": int(values("unconverged").sum())}
