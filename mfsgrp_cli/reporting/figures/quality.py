"""Quality control: the atlas over a scan, and the spread of a study's scans."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mfsgrp_cli.reporting.figures.style import BLUE, WIDTH, render, styled, wrapped
from mfsgrp_cli.tables.tsv import Record

MEASURES = {
    "volumes_kept": "Volumes kept",
    "mean_fd": "Mean displacement (mm)",
    "tsnr": "Temporal SNR",
    "n_regions_missing": "Regions missing",
}


_OUTLINE_COLOUR = "#ff9f1a"
_MARK_COLOUR = "#56B4E9"
_WHITE_PERCENTILE = 99.9  # a few very bright voxels would leave the rest dark
_END_MARKS = ("PA", "LR", "LR")  # at the left and right of a sagittal, coronal and axial plane
_MARK_PLACES = (0.03, 0.94)  # as shares of a plane's width

_Edge = list[tuple[float, float]]  # the two ends of a line


def alignment_png(slices: Mapping[str, np.ndarray], name: str) -> bytes:
    """The outlines of the atlas's regions on three planes of a scan's mean image."""
    with styled():
        figure = Figure(figsize=(WIDTH, 2.9), facecolor="black")
        for axis, ax in enumerate(figure.subplots(1, 3)):
            _draw_plane(ax, slices, axis)
        figure.suptitle(wrapped(name, 100), color="white")
        return render(figure, "png", 150)


def _draw_plane(ax: Axes, slices: Mapping[str, np.ndarray], axis: int) -> None:
    mean = slices[f"mean{axis}"]
    across_mm, up_mm = np.delete(slices["zooms"], axis)
    white = np.percentile(mean, _WHITE_PERCENTILE)
    ax.imshow(mean.T, origin="lower", cmap="gray", aspect=up_mm / across_mm, vmax=white)
    edges = _outlines(slices[f"labels{axis}"])
    ax.add_collection(LineCollection(edges, colors=_OUTLINE_COLOUR, linewidths=0.45))
    ax.set_axis_off()
    for x, mark in zip(_MARK_PLACES, _END_MARKS[axis], strict=True):
        ax.text(x, 0.92, mark, color=_MARK_COLOUR, weight="bold", transform=ax.transAxes)


def _outlines(labels: np.ndarray) -> list[_Edge]:
    """The edges between pixels of different regions, in a plane of labels, (across, up)."""
    edges = []
    for i, j in np.argwhere(np.diff(labels, axis=0)):  # to the right of the pixel
        edges.append([(i + 0.5, j - 0.5), (i + 0.5, j + 0.5)])
    for i, j in np.argwhere(np.diff(labels, axis=1)):  # above it
        edges.append([(i - 0.5, j + 0.5), (i + 0.5, j + 0.5)])
    return edges


def varying_measures(scans: Sequence[Record]) -> dict[str, list[float]]:
    """The recorded measures that differ between scans, by their label."""
    varying = {}
    for column, label in MEASURES.items():
        values = [scan[column] for scan in scans if scan[column] is not None]
        if len(set(values)) > 1:
            varying[label] = values
    return varying


def quality_figure(measures: Mapping[str, Sequence[float]]) -> Figure:
    """A histogram of each measure over the scans."""
    width = max(3.6, WIDTH * len(measures) / len(MEASURES))
    figure = Figure(figsize=(width, 2))
    (axes,) = figure.subplots(1, len(measures), squeeze=False)
    for ax, (label, values) in zip(axes, measures.items(), strict=True):
        ax.hist(values, bins=20, color=BLUE)
        ax.set(xlabel=label, ylabel="Scans")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure
