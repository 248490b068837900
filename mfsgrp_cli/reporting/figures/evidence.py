"""A target's figures: pattern curves, and signed connections."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mfsgrp_cli.reporting.figures.diagnostics import CONFOUNDED, MOST_CURVES, draw_curves
from mfsgrp_cli.reporting.figures.style import FAINT, WIDTH, titled, wrapped
from mfsgrp_cli.storage.fit_evidence import TargetEvidence
from mfsgrp_cli.tables.tsv import Record

MOST_LABELLED = 40  # regions along an axis of the matrix
LEAST_LABELLED_SHARE = 0.015  # of the regions; the name of a smaller network would hit the next


def target_title(found: TargetEvidence) -> str:
    return found.target + (CONFOUNDED if found.confounded else "")


def the_rest(found: TargetEvidence) -> str:
    """What a class is compared with."""
    return found.classes[0] if len(found.classes) == 2 else "the rest"


def patterns_figure(found: TargetEvidence, kind: str, *, axis: str, signal: str) -> Figure:
    """The curves of the regions with the most evidence. `axis` and `signal` are for the labels."""
    regions = [row["region"] for row in found.carrying[:MOST_CURVES]]
    table = pd.DataFrame(found.patterns).rename(columns={"change": "height"})
    title = f"{target_title(found)}: what changes with the score"
    label = f"Change in {signal} per SD of the score"
    if found.classes:
        own = found.classes[1] if len(found.classes) == 2 else "each class"
        title = f"{target_title(found)}: how {own} differs from {the_rest(found)}"
        label = f"Difference in {signal}"
    return draw_curves(table[table.features == kind], regions, title, x=axis, y=label)


def edges_figure(found: TargetEvidence, label: str | None) -> Figure:
    """The matrix of the connections that pass, with the regions of each network together.

    `label` is the class that they are of, if any.
    """
    regions = _by_network(found.regions)
    places = {row["region"]: place for place, row in enumerate(regions)}
    matrix = np.full((len(regions), len(regions)), np.nan)
    for edge in found.edges:
        if edge["class"] == label:
            a, b = places[edge["region_a"]], places[edge["region_b"]]
            matrix[a, b] = matrix[b, a] = edge["correlation"]

    title = f"{target_title(found)}: connections that change with the score"
    scale = "Correlation with the score"
    if label:
        title = (
            f"{target_title(found)}: connections that differ between {label} and {the_rest(found)}"
        )
        scale = wrapped(f"Correlation with being in class {label}", 45, lines=1)
    figure = titled(title, width=0.8 * WIDTH, height=0.7 * WIDTH)
    ax = figure.subplots()
    largest = np.nanmax(np.abs(matrix))
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-largest, vmax=largest, interpolation="none")
    figure.colorbar(image, shrink=0.6, label=scale)
    ax.spines[:].set_visible(True)
    if len(regions) <= MOST_LABELLED:
        _label(ax, dict(enumerate(row["region"] for row in regions)))
    elif any(row["network"] for row in regions):
        _label_networks(ax, [row["network"] or "other" for row in regions])
    else:
        ax.set(xlabel="Region, in the order of regions.tsv and counting from 0", ylabel="Region")
    return figure


def _by_network(regions: list[Record]) -> list[Record]:
    order = list(dict.fromkeys(row["network"] for row in regions))
    return sorted(regions, key=lambda row: order.index(row["network"]))


def _label_networks(ax: Axes, networks: list[str]) -> None:
    labels = {}
    for name in dict.fromkeys(networks):
        start, size = networks.index(name), networks.count(name)
        if start:
            ax.axhline(start - 0.5, color=FAINT, linewidth=0.5)
            ax.axvline(start - 0.5, color=FAINT, linewidth=0.5)
        if size >= LEAST_LABELLED_SHARE * len(networks):
            labels[start + (size - 1) / 2] = name
    _label(ax, labels)


def _label(ax: Axes, labels: dict[float, str]) -> None:
    names = [wrapped(name, 28, lines=1) for name in labels.values()]
    ax.set_xticks(list(labels), names, rotation=90, fontsize=6.5)
    ax.set_yticks(list(labels), names, fontsize=6.5)
    ax.tick_params(length=0)
