"""A model's figures: predictions, tuning and the path, coefficient curves, selection frequencies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from mfsgrp_cli.reporting.figures.style import BLUE, FAINT, GREY, INK, LINES, ORANGE, WIDTH, wrapped
from mfsgrp_cli.reporting.verdict import METHOD_NAMES, share
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel
from mfsgrp_cli.tables.tsv import Record

MOST_CURVES = 12
MOST_BARS = 25
STAMPS = {
    "better": "",
    "unclear": " (not clearly better than its baseline)",
    "no_better": " (no better than its baseline)",
    "leaked": " (the split leaks)",
}


def title(model: FittedModel) -> str:
    """A figure travels without its page, so it says itself when it shows no finding."""
    return f"{model.target}, {METHOD_NAMES[model.method]}{STAMPS[model.metrics['verdict']]}"


def _figure(model: FittedModel, height: float, width: float = WIDTH) -> Figure:
    figure = Figure(figsize=(width, height))
    figure.suptitle(wrapped(title(model), int(14 * width)))
    return figure


def _column(rows: Sequence[Record], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], float)


def _split_by(rows: Sequence[Record], *names: str) -> dict[tuple, list[Record]]:
    parts: dict[tuple, list[Record]] = {}
    for row in rows:
        parts.setdefault(tuple(row[name] for name in names), []).append(row)
    return parts


def predictions_figure(model: FittedModel) -> Figure:
    figure = _figure(model, 3.3, WIDTH if model.permutations else 3.6)
    ax, *others = figure.subplots(1, 2 if model.permutations else 1, squeeze=False)[0]
    observed, size = (
        _column(model.predictions, "observed"),
        10 if len(model.predictions) < 1000 else 2,
    )
    ax.axline((observed.mean(), observed.mean()), slope=1, color=INK, linewidth=0.7, linestyle="--")
    for name, label, colour in (("baseline", "baseline", FAINT), ("predicted", "model", BLUE)):
        ax.scatter(
            observed,
            _column(model.predictions, name),
            size,
            colour,
            alpha=0.8,
            linewidths=0,
            label=label,
        )
    limits = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.set(
        xlim=limits,
        ylim=limits,
        aspect="equal",
        xlabel="Observed",
        ylabel="Predicted when held out",
    )
    ax.legend(title=f"R² = {share(model.metrics['r2'])}", loc="upper left")
    for ax in others:
        ax.hist(_column(model.permutations, "r2"), bins=15, color=GREY, label="permuted scores")
        ax.axvline(
            model.metrics["r2"], color=ORANGE, label=f"observed, p = {model.metrics['p_value']:.3g}"
        )
        ax.set(xlabel="Out-of-sample R²", ylabel="Permutations")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


def _lambda_axis(ax: Axes, chosen: Record, smallest: float) -> None:
    ax.set(xscale="log", xlim=(1.1, smallest / 1.1), xlabel="λ / largest λ")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(
        FuncFormatter(lambda value, _: f"{value:g}") if smallest > 0.1 else NullFormatter()
    )
    ax.axvline(chosen["lambda_ratio"], color=INK, linewidth=0.7, linestyle="--")


def tuning_figure(model: FittedModel) -> Figure:
    """The validation error of every path tried and, for a method that selects, the chosen path's norms."""
    figure = _figure(model, 3.3, WIDTH if model.path else 3.6)
    ax, *others = figure.subplots(1, 2 if model.path else 1, squeeze=False)[0]
    chosen = next(row for row in model.tuning if row["chosen"])
    ax.set_ylabel("Inner validation RMSE")
    if model.method == "ols":
        ax.plot(
            _column(model.tuning, "freedom"),
            _column(model.tuning, "rmse"),
            "o-",
            color=BLUE,
            markersize=3,
        )
        ax.axvline(chosen["freedom"], color=INK, linewidth=0.7, linestyle="--")
        ax.set_xlabel("Share of curved degrees of freedom kept")
        return figure
    for key, rows in _split_by(model.tuning, "alpha", "freedom").items():
        best = key == (chosen["alpha"], chosen["freedom"])
        label = "chosen λ_der and α" if best else "others tried"
        label = "" if label in ax.get_legend_handles_labels()[1] else label
        ax.plot(
            _column(rows, "lambda_ratio"),
            _column(rows, "rmse"),
            color=BLUE if best else FAINT,
            zorder=2 + best,
            label=label,
        )
    if len(ax.lines) > 1:
        ax.legend()
    smallest = _column(model.tuning, "lambda_ratio").min()
    _lambda_axis(ax, chosen, smallest)
    colours = dict(
        zip((row["region"] for row in model.selected if model.is_finding), LINES, strict=False)
    )
    for ax in others:
        paths = _split_by(model.path, "region")
        grid = np.unique(np.append(_column(model.path, "lambda_ratio"), 1))
        for region in [*colours, *(name for (name,) in paths if name not in colours)]:
            norms = {row["lambda_ratio"]: row["scaled_norm"] for row in paths.get((region,), [])}
            style = (
                {"color": colours[region], "label": f" {region}", "zorder": 3}
                if region in colours
                else {"color": FAINT, "linewidth": 0.7}
            )
            ax.plot(grid, [norms.get(ratio, 0) for ratio in grid], **style)
        ax.set_ylabel("Scaled norm of each region")
        _lambda_axis(ax, chosen, grid.min())
        if colours:
            figure.legend(*ax.get_legend_handles_labels(), loc="outside lower right", ncols=3)
    return figure


def curves_figure(model: FittedModel, fit: FitFolder, kind: str) -> Figure:
    """The coefficient curves of the regions that move the prediction most."""
    regions, curves = (
        [row["region"] for row in model.selected[:MOST_CURVES]],
        _split_by(model.curves, "region", "features"),
    )
    columns = min(len(regions), 4)
    rows = -(-len(regions) // columns)
    figure = _figure(model, 0.8 + 1.3 * rows, max(3.6, WIDTH * columns / 4))
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax, region in zip(axes, regions, strict=False):
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.plot(
            _column(curves[region, kind], "at"),
            _column(curves[region, kind], "coefficient"),
            color=BLUE,
        )
        ax.set_title(wrapped(region, 24))
    for ax in axes[len(regions) :]:
        ax.remove()
    figure.supxlabel(
        "Frequency (Hz)"
        if kind == "spectrum"
        else f"Time ({fit.provenance['features']['time_unit']})",
        fontsize=8,
    )
    figure.supylabel("Coefficient", fontsize=8)
    return figure


def frequencies_figure(model: FittedModel, threshold: float) -> Figure:
    rows = sorted(
        (row for row in model.regions if row["frequency"]), key=lambda row: -row["frequency"]
    )[:MOST_BARS]
    figure = _figure(model, 1.0 + 0.14 * max(len(rows), 5), 4.6)
    ax = figure.subplots()
    ax.barh(
        range(len(rows)),
        _column(rows, "frequency"),
        color=[BLUE if row["stable"] else FAINT for row in rows],
    )
    ax.set_yticks(range(len(rows)), [row["region"][:40] for row in rows], fontsize=7)
    ax.axvline(threshold, color=INK, linewidth=0.7, linestyle="--")
    ax.set(
        xlim=(0, 1),
        ylim=(max(len(rows), 1) - 0.4, -0.6),
        xlabel="Share of half-samples that select it",
    )
    return figure
