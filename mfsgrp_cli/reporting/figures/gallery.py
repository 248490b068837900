"""Which figures a report has, each drawn for the page, as a PNG and as a vector file."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure

from mfsgrp_cli.reporting.figures import diagnostics
from mfsgrp_cli.reporting.figures.brain import brain_figure
from mfsgrp_cli.reporting.figures.quality import quality_figure, varying_measures
from mfsgrp_cli.reporting.figures.style import render, styled
from mfsgrp_cli.reporting.region_tables import Places, by_method, in_threes
from mfsgrp_cli.reporting.verdict import METHOD_NAMES
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel

PAGE_DPI = 160


@dataclass(frozen=True)
class Look:
    palette: str
    vector_format: str
    dpi: int


@dataclass
class Picture:
    """One figure, in all its forms."""

    name: str
    caption: str
    about_regions: bool  # and so not to be shown as a finding unless the model is one
    files: dict[str, bytes]
    address: str  # a data: URL
    inches: float


Drawing = tuple[str, str, bool, Figure]


def _finish(drawings: Iterator[Drawing], look: Look) -> list[Picture]:
    pictures = []
    with styled():
        for name, caption, about_regions, figure in drawings:
            files = {
                f"{name}.{kind}": render(figure, kind, look.dpi)
                for kind in ("png", look.vector_format)
            }
            address = (
                "data:image/png;base64,"
                + base64.b64encode(render(figure, "png", PAGE_DPI)).decode()
            )
            pictures.append(
                Picture(name, caption, about_regions, files, address, figure.get_figwidth())
            )
    return pictures


def model_pictures(model: FittedModel, fit: FitFolder, places: Places, look: Look) -> list[Picture]:
    return _finish(_model_drawings(model, fit, places, look), look)


def _model_drawings(
    model: FittedModel, fit: FitFolder, places: Places, look: Look
) -> Iterator[Drawing]:
    null = " Right: R² of the whole procedure on permuted scores." if model.permutations else ""
    caption = f"Each point was predicted by a model that never saw it; the dashed line is perfect prediction.{null}"
    yield "predictions", caption, False, diagnostics.predictions_figure(model)
    if len(model.tuning) > 1:
        path = " Right: the regions entering as λ falls." if model.path else ""
        caption = (
            "Tuning on everyone; the dashed line is the choice. This error guided that choice, "
            f"so it is optimistic.{path}"
        )
        yield "tuning", caption, False, diagnostics.tuning_figure(model)
    for name, rows in (("selected", model.selected), ("stable", model.stable)):
        if places.atlas and model.selects and rows:
            selection = (f"{name} regions", places.values({row["region"]: 1 for row in rows}))
            figure = brain_figure(places.atlas, [selection], look.palette, diagnostics.title(model))
            yield (
                f"brain_{name}",
                f"The {name} regions on the MNI template. L is the subject's left.",
                True,
                figure,
            )
    for kind in dict.fromkeys(row["features"] for row in model.curves):
        which = (
            f"the {diagnostics.MOST_CURVES} regions that move the prediction most"
            if len(model.selected) > diagnostics.MOST_CURVES
            else "the regions"
        )
        signal = "log power" if kind == "spectrum" else "signal"
        caption = f"Coefficient curves of {which}. Where one is above zero, more {signal} predicts a higher score."
        yield f"curves_{kind}", caption, True, diagnostics.curves_figure(model, fit, kind)
    if model.metrics["n_stable"] is not None:
        caption = "Selection frequencies over half-samples; the dashed line is the threshold for a stable region."
        yield (
            "frequencies",
            caption,
            True,
            diagnostics.frequencies_figure(model, fit.settings["stability_threshold"]),
        )


def study_pictures(fit: FitFolder, places: Places, look: Look) -> list[Picture]:
    """Quality control, and the overlaps of the targets three at a time."""
    return _finish(_study_drawings(fit, places, look), look)


def _study_drawings(fit: FitFolder, places: Places, look: Look) -> Iterator[Drawing]:
    if measures := varying_measures([row for row in fit.inputs if row["used"]]):
        yield "quality", "The scans that were used.", False, quality_figure(measures)
    for method, models in by_method(fit).items():
        for i, three in enumerate(in_threes(models), 1):
            if places.atlas and len(three) > 1 and any(model.selected for model in three):
                selections = [
                    (m.target, places.values({row["region"]: 1 for row in m.selected}))
                    for m in three
                ]
                doubts = [
                    f"{m.target}{diagnostics.STAMPS[m.metrics['verdict']]}"
                    for m in three
                    if not m.is_finding
                ]
                title = f"Regions selected by {METHOD_NAMES[method]}" + (
                    f". Not findings: {', '.join(doubts)}" if doubts else ""
                )
                caption = f"{METHOD_NAMES[method]}: {', '.join(m.target for m in three)} and their overlaps."
                yield (
                    f"overlap_{method}_{i}",
                    caption,
                    bool(doubts),
                    brain_figure(places.atlas, selections, look.palette, title),
                )
