"""A model's figures: predictions, extent, tuning and the path, coefficient curves, frequencies."""

import math
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter

from mfsgrp_cli.inference.extent import FOCAL_BELOW
from mfsgrp_cli.reporting.figures.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    LINES,
    ORANGE,
    WIDTH,
    legend_label,
    titled,
    wrapped,
)
from mfsgrp_cli.reporting.findings import is_close_call, one_of_many
from mfsgrp_cli.reporting.numbers import share
from mfsgrp_cli.storage.fit_folder import FittedModel

MOST_CURVES = 12
CURVES_ACROSS = 4
MOST_BARS = 25
MANY_POINTS = 1000  # from here on they are drawn smaller
PANEL_WIDTH = WIDTH / 2
PANEL_HEIGHT = 3.3
DASHED: dict[str, Any] = {"color": INK, "linewidth": 0.7, "linestyle": "--"}
CLEARED = {"color": "white", "pad": 0.5}  # behind a label, so that no line runs through it
CONFOUNDED = " (may be confounded)"
_STAMPS = {
    "better": "",
    "unclear": " (not clearly better than its baseline)",
    "no_better": " (no better than its baseline)",
    "leaked": " (the split leaks)",
}


def stamp(model: FittedModel) -> str:
    """A figure travels without its page, so it says itself when it shows no finding."""
    if model.metrics["confounds"]:
        return CONFOUNDED
    return _STAMPS[model.metrics["verdict"]]


def title(model: FittedModel) -> str:
    return f"{model.target}, {model.method_title}{stamp(model)}"


def selection_title(model: FittedModel) -> str:
    """For a figure of the model's own regions."""
    if model.is_spread:
        return f"{title(model)} (spread: {one_of_many([model])})"
    if is_close_call(model):
        return f"{title(model)} (focal by a close call)"
    return title(model)


def _panels(model: FittedModel, count: int) -> tuple[Figure, list[Axes]]:
    figure = titled(title(model), width=count * PANEL_WIDTH, height=PANEL_HEIGHT)
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def predictions_figure(model: FittedModel, *, within_sites: bool) -> Figure:
    figure, axes = _panels(model, 2 if model.permutations else 1)
    _draw_predictions(axes[0], model, within_sites)
    if model.permutations:
        _draw_null(axes[1], model)
    return figure


def null_figure(model: FittedModel) -> Figure:
    figure, (ax,) = _panels(model, 1)
    _draw_null(ax, model)
    return figure


def _draw_predictions(ax: Axes, model: FittedModel, within_sites: bool) -> None:
    points = pd.DataFrame(model.predictions)
    less = within = ""
    if within_sites:
        scores = ["observed", "predicted", "baseline"]
        points[scores] -= points.groupby("site")[scores].transform("mean")
        less, within = ", less its site's mean", " within sites"
    middle = points.observed.mean()
    ax.axline((middle, middle), slope=1, **DASHED)
    size = 10 if len(points) < MANY_POINTS else 2
    dots: dict[str, Any] = {"s": size, "alpha": 0.8, "linewidths": 0}
    ax.scatter(points.observed, points.baseline, c=FAINT, label="baseline", **dots)
    ax.scatter(points.observed, points.predicted, c=BLUE, label="model", **dots)
    ends = [*ax.get_xlim(), *ax.get_ylim()]
    limits = min(ends), max(ends)
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    ax.set(xlabel=f"Observed{less}", ylabel=f"Predicted when held out{less}")
    ax.legend(title=f"R²{within} = {share(model.metrics['r2'])}", loc="upper left")


def _draw_null(ax: Axes, model: FittedModel) -> None:
    null = pd.DataFrame(model.permutations)
    ax.hist(
        null.gain, bins=15, color=GREY, label=f"permuted {'labels' if model.classes else 'scores'}"
    )
    label = f"observed, p = {model.metrics['p_value']:.3g}"
    ax.axvline(model.metrics["gain"], color=ORANGE, label=label)
    ax.set(xlabel=f"Out-of-sample {model.wording.gain}", ylabel="Permutations")
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def tuning_figure(model: FittedModel) -> Figure:
    """The validation error of every path tried and, where regions enter, the chosen path."""
    figure, axes = _panels(model, 2 if model.path else 1)
    tuning = pd.DataFrame(model.tuning)
    tuning["error"] = tuning.log_loss if model.classes else tuning.rmse
    chosen = tuning[tuning.chosen].iloc[0]
    axes[0].set_ylabel(f"Inner validation {'log loss' if model.classes else 'RMSE'}")
    if chosen.lambda_ratio == 0:  # there is no λ to tune
        _draw_errors_by_freedom(axes[0], tuning, chosen)
    else:
        _draw_errors_by_lambda(axes[0], tuning, chosen)
    if model.path:
        _draw_path(axes[1], model, chosen.lambda_ratio)
        handles, labels = axes[1].get_legend_handles_labels()
        if handles:
            figure.legend(handles, labels, loc="outside lower right", ncols=3)
    return figure


def _draw_errors_by_freedom(ax: Axes, tuning: pd.DataFrame, chosen: pd.Series) -> None:
    ax.plot(tuning.freedom, tuning.error, "o-", color=BLUE, markersize=3)
    ax.axvline(chosen.freedom, **DASHED)
    ax.set_xlabel("Share of curved degrees of freedom kept")


def _draw_errors_by_lambda(ax: Axes, tuning: pd.DataFrame, chosen: pd.Series) -> None:
    label_of_others = "others tried"
    for _, path in tuning.groupby(["alpha", "freedom"], sort=False):
        if path.chosen.any():
            ax.plot(path.lambda_ratio, path.error, color=BLUE, zorder=3, label="chosen λ_der and α")
        else:
            ax.plot(path.lambda_ratio, path.error, color=FAINT, zorder=2, label=label_of_others)
            label_of_others = ""  # one entry in the legend serves them all
    if len(ax.lines) > 1:
        ax.legend()
    _lambda_axis(ax, chosen.lambda_ratio, tuning.lambda_ratio.min())


def _draw_path(ax: Axes, model: FittedModel, chosen_ratio: float) -> None:
    """The table holds only the norms that are not zero. Regions are named unless arbitrary."""
    path = pd.DataFrame(model.path)
    named = []
    if model.names_regions:
        named = [row["region"] for row in model.selected[: len(LINES)]]
    others = [region for region in path.region.unique() if region not in named]
    ratios = sorted({*path.lambda_ratio, 1.0})
    norms = path.pivot(index="lambda_ratio", columns="region", values="scaled_norm")
    norms = norms.reindex(index=ratios, columns=named + others).fillna(0)
    for region, colour in zip(named, LINES, strict=False):
        ax.plot(ratios, norms[region], color=colour, label=legend_label(region), zorder=3)
    for region in others:
        ax.plot(ratios, norms[region], color=FAINT, linewidth=0.7)
    ax.set_ylabel("Scaled norm of each region")
    _lambda_axis(ax, chosen_ratio, ratios[0])


def _lambda_axis(ax: Axes, chosen: float, smallest: float) -> None:
    ax.set(xscale="log", xlim=(1.1, smallest / 1.1), xlabel="λ / largest λ")
    ax.xaxis.set_major_formatter(FuncFormatter(_plain_tick))
    if smallest > 0.1:  # under a decade, so there is only one major tick
        ax.xaxis.set_minor_locator(FixedLocator([0.7, 0.5, 0.3, 0.2]))
        ax.xaxis.set_minor_formatter(FuncFormatter(_plain_tick))
    else:
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.axvline(chosen, **DASHED)


def _plain_tick(value: float, _position: int) -> str:
    return f"{value:g}"


def curves_figure(model: FittedModel, kind: str, axis_label: str) -> Figure:
    """The coefficient curves of the regions that move the prediction most."""
    regions = [row["region"] for row in model.selected[:MOST_CURVES]]
    table = pd.DataFrame(model.curves).rename(columns={"coefficient": "height"})
    heading = selection_title(model) if model.selects else title(model)
    return draw_curves(
        table[table.features == kind], regions, heading, x=axis_label, y="Coefficient"
    )


def draw_curves(table: pd.DataFrame, regions: list[str], heading: str, *, x: str, y: str) -> Figure:
    """A panel for each region, with a line for each class. `x` and `y` label the axes.

    The table has the columns region, class, at and height.
    """
    columns = min(len(regions), CURVES_ACROSS)
    rows = math.ceil(len(regions) / columns)
    width = max(PANEL_WIDTH, WIDTH * columns / CURVES_ACROSS)
    figure = titled(heading, width=width, height=0.8 + 1.3 * rows)
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax, region in zip(axes, regions, strict=False):
        ax.axhline(0, color=GREY, linewidth=0.6)
        by_class = table[table.region == region].groupby("class", sort=False, dropna=False)
        for (label, curve), colour in zip(by_class, cycle(LINES), strict=False):
            ax.plot(curve["at"], curve.height, color=colour, label=legend_label(str(label)))
        ax.set_title(wrapped(region, 24))
    for ax in axes[len(regions) :]:
        ax.remove()
    if table["class"].nunique() > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.supxlabel(x, fontsize=8)
    figure.supylabel(wrapped(y, 24 * rows), fontsize=8)
    return figure


def extent_figure(model: FittedModel) -> Figure:
    sets = pd.DataFrame(model.extent).set_index("set")
    size = sets["size"]
    labels = {
        "all": f"All {size['all']} regions",
        "first": f"The first {size['first']} to enter",
        "random": f"{size['random']} at random",
        "without": f"Without the first {size['first']}",
    }
    gains = sets.gain[list(labels)]
    heading = f"{title(model)}: {model.metrics['extent']}" if model.is_finding else title(model)
    figure = titled(heading, width=PANEL_WIDTH, height=0.6 * PANEL_HEIGHT)
    ax = figure.subplots()
    bars = ax.barh(list(labels.values()), gains, color=[GREY, BLUE, FAINT, ORANGE])
    notes = [
        f"AUC {share(sets.auc[name])}" if model.classes else share(gains[name]) for name in labels
    ]
    ax.bar_label(bars, notes, padding=2, fontsize=7, bbox=CLEARED)
    ax.axvline(0, color=INK, linewidth=0.7)
    if model.is_finding:
        ax.axvline(FOCAL_BELOW * gains["all"], **DASHED)
    ax.use_sticky_edges = bool(gains.min() >= 0)
    ax.margins(x=0.5 if model.classes else 0.2)
    ax.invert_yaxis()
    dashed = " (dashed: 2/3 of all)" if model.is_finding else ""
    ax.set_xlabel(model.wording.explained + dashed)
    return figure


def frequencies_figure(model: FittedModel, threshold: float) -> Figure:
    regions = pd.DataFrame(model.regions).astype({"frequency": float})
    ever_entered = regions[regions.frequency > 0]
    bars = ever_entered.sort_values("frequency", ascending=False, kind="stable").head(MOST_BARS)
    figure = titled(selection_title(model), width=4.6, height=1.15 + 0.14 * max(len(bars), 5))
    ax = figure.subplots()
    places = range(len(bars))
    ax.barh(places, bars.frequency, color=[BLUE if stable else FAINT for stable in bars.stable])
    ax.set_yticks(places, bars.region.str[:40], fontsize=7)
    ax.axvline(threshold, **DASHED)
    ax.set(xlim=(0, 1), xlabel="Share of half-samples that select it")
    ax.set_ylim(max(len(bars), 1) - 0.4, -0.6)  # the first on top
    return figure
