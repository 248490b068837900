"""The simulation's tables, with the paper's figures beside ours, and its figures of coefficient curves."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from mfsgrp_cli.models.simulation import ACTIVE, BASIS, true_curves
from mfsgrp_cli.reporting.figures.style import GREEN, GREY, WIDTH, render, styled
from mfsgrp_cli.reporting.markup import Table
from mfsgrp_cli.reporting.verdict import METHOD_NAMES
from mfsgrp_cli.tables.tsv import Record, tsv_bytes

# Mahzarnia and Song's Tables 1 and 2, by (σ, n): the mean test RMSE and its SD for each of _PAPER_METHODS, and the
# percentage of inactive predictors that lasso and enet dropped. Every method kept all the active ones.
_PAPER_METHODS = ("ols", "ridge", "lasso", "enet", "oracle")
_PAPER = {
    (0.01, 100): ((1.57, 2.41, 1.01, 1.02, 0.90), (0.47, 0.54, 0.55, 0.55, 0.61), (76, 66)),
    (0.01, 200): ((0.70, 1.22, 0.75, 0.76, 0.66), (0.45, 0.35, 0.43, 0.43, 0.47), (93, 88)),
    (0.01, 500): ((0.48, 0.72, 0.56, 0.57, 0.47), (0.30, 0.22, 0.26, 0.26, 0.31), (100, 99)),
    (0.1, 100): ((1.60, 2.41, 1.02, 1.03, 0.91), (0.47, 0.55, 0.55, 0.54, 0.60), (73, 64)),
    (0.1, 200): ((0.73, 1.22, 0.76, 0.77, 0.67), (0.44, 0.35, 0.43, 0.42, 0.47), (92, 86)),
    (0.1, 500): ((0.50, 0.73, 0.58, 0.58, 0.49), (0.29, 0.22, 0.26, 0.26, 0.30), (100, 99)),
    (1.0, 100): ((2.99, 2.82, 1.64, 1.67, 1.50), (0.65, 0.57, 0.44, 0.45, 0.44), (25, 21)),
    (1.0, 200): ((1.95, 1.80, 1.37, 1.38, 1.32), (0.32, 0.31, 0.31, 0.31, 0.31), (29, 24)),
    (1.0, 500): ((1.38, 1.37, 1.21, 1.21, 1.18), (0.19, 0.17, 0.17, 0.17, 0.18), (51, 44)),
}


def paper_value(row: Record, column: str) -> float | None:
    """The paper's figure for a row and column of results.tsv, where it has one."""
    if (row["sigma"], row["n"]) not in _PAPER or row["method"] not in _PAPER_METHODS:
        return None
    rmse, sd, dropped = _PAPER[row["sigma"], row["n"]]
    values = {
        "rmse": rmse,
        "rmse_sd": sd,
        "active_pct": (100,) * 5,
        "inactive_pct": (0, 0, *dropped, 100),
    }
    return values[column][_PAPER_METHODS.index(row["method"])] if column in values else None


def _table(
    rows: Sequence[Record], caption: str, lines: Mapping[str, str], show: Callable[[float], str]
) -> Table:
    """A line for each cell and measure, and a column for each method."""
    methods = list(dict.fromkeys(row["method"] for row in rows))

    def cell(row: Record, column: str) -> str:
        paper = paper_value(row, column)
        return ("n/a" if row[column] is None else show(row[column])) + (
            "" if paper is None else f" ({show(paper)})"
        )

    cells = [rows[i : i + len(methods)] for i in range(0, len(rows), len(methods))]
    body = [
        [f"{part[0]['sigma']:g}", str(part[0]["n"]), label, *(cell(row, column) for row in part)]
        for part in cells
        for label, column in lines.items()
    ]
    note = f"From {rows[0]['replicates']} replicates a cell. The paper's figures are in brackets."
    return Table(
        caption, ["σ", "n", "", *(METHOD_NAMES[method] for method in methods)], body, 3, [note]
    )


def simulation_tables(rows: Sequence[Record]) -> dict[str, Table]:
    selection = {
        "inactive dropped": "inactive_pct",
        "active kept": "active_pct",
        "λ on the edge": "edge_pct",
    }
    caption = "Correct selection, and replicates whose best λ is the grid's smallest, in per cent."
    return {
        "table1": _table(rows, caption, selection, "{:.0f}".format),
        "table2": _table(
            rows,
            "Test RMSE.",
            {"mean": "rmse", "SD": "rmse_sd", "baseline": "baseline_rmse"},
            "{:.2f}".format,
        ),
    }


def simulation_files(
    rows: Sequence[Record], curves: Mapping[tuple[float, int], np.ndarray], method: str
) -> dict[str, bytes]:
    """Tables 1 and 2, and a figure for each (σ, n) of `curves`: (replicates, predictors, coordinates)."""
    files: dict[str, bytes] = {}
    for name, table in simulation_tables(rows).items():
        files |= {f"{name}.md": table.markdown().encode(), f"{name}.tex": table.latex().encode()}
        files[f"{name}.tsv"] = tsv_bytes(["sigma", "n", "measure", *table.header[3:]], table.rows)
    with styled():
        for (sigma, n), coef in curves.items():
            figure = _curves_figure(coef, f"{METHOD_NAMES[method]}, n = {n}, σ = {sigma:g}")
            files |= {
                f"curves_n-{n}_sigma-{sigma:g}.{kind}": render(figure, kind, 300)
                for kind in ("png", "pdf")
            }
    return files


def _curves_figure(coef: np.ndarray, title: str) -> Figure:
    t = np.linspace(0, 1, 200)
    figure = Figure(figsize=(WIDTH, 4.4))
    for j, ax in enumerate(figure.subplots(2, 3, sharex=True, sharey=True).ravel()):
        estimates = ax.plot(
            t, BASIS.evaluate(t) @ coef[:, j].T, color=GREY, linewidth=0.5, alpha=0.5
        )
        truth = ax.plot(t, true_curves(t)[j] if j < ACTIVE else 0 * t, color=GREEN, linewidth=1.6)
        ax.set(
            title=f"β{j + 1} ({'active' if j < ACTIVE else 'inactive'})",
            xlabel="t" if j >= 3 else "",
        )
    figure.legend(
        [*truth, estimates[0]],
        ["true", f"estimated, {len(coef)} replicates"],
        loc="outside lower center",
        ncols=2,
    )
    figure.suptitle(title)
    return figure
