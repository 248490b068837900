"""Quality control: the atlas over a scan, and the spread of a study's scans."""

from collections.abc import Mapping, Sequence

import numpy as np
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


def alignment_png(slices: Mapping[str, np.ndarray], name: str) -> bytes:
    """The outlines of the atlas's regions on three planes of a scan's mean image."""
    with styled():
        figure = Figure(figsize=(WIDTH, 2.9), facecolor="black")
        for axis, ax in enumerate(figure.subplots(1, 3)):
            mean, labels = slices[f"mean{axis}"], slices[f"labels{axis}"]
            across, up = np.delete(slices["zooms"], axis)
            ax.imshow(
                mean.T,
                origin="lower",
                cmap="gray",
                aspect=up / across,
                vmax=np.percentile(mean, 99.9),
            )
            edges = [
                [(i + 0.5, j - 0.5), (i + 0.5, j + 0.5)]
                for i, j in np.argwhere(np.diff(labels, axis=0))
            ]
            edges += [
                [(i - 0.5, j + 0.5), (i + 0.5, j + 0.5)]
                for i, j in np.argwhere(np.diff(labels, axis=1))
            ]
            ax.add_collection(LineCollection(edges, colors="#ff9f1a", linewidths=0.45))
            ax.set_axis_off()
            for x, mark in zip((0.03, 0.94), "LR" if axis else "PA", strict=True):
                ax.text(x, 0.92, mark, color="#56B4E9", weight="bold", transform=ax.transAxes)
        figure.suptitle(wrapped(name, 100), color="white")
        return render(figure, "png", 150)


def varying_measures(scans: Sequence[Record]) -> dict[str, list[float]]:
    """The recorded measures that differ between scans, by their label."""
    found = {
        label: [row[name] for row in scans if row[name] is not None]
        for name, label in MEASURES.items()
    }
    return {label: values for label, values in found.items() if len(set(values)) > 1}


def quality_figure(measures: Mapping[str, Sequence[float]]) -> Figure:
    figure = Figure(figsize=(max(3.6, WIDTH * len(measures) / 4), 2))
    for ax, (label, values) in zip(
        figure.subplots(1, len(measures), squeeze=False)[0], measures.items(), strict=True
    ):
        ax.hist(values, bins=20, color=BLUE)
        ax.set(xlabel=label, ylabel="Scans")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure
