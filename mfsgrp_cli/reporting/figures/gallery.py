"""Which figures a report has, each drawn for the page, as a PNG and as a vector file."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from mfsgrp_cli.features.kinds import PREDICTORS
from mfsgrp_cli.reporting.figures import diagnostics
from mfsgrp_cli.reporting.figures.brain import brain_figure
from mfsgrp_cli.reporting.figures.quality import quality_figure, varying_measures
from mfsgrp_cli.reporting.figures.style import render, styled
from mfsgrp_cli.reporting.places import Places
from mfsgrp_cli.reporting.region_tables import by_method, in_threes
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel
from mfsgrp_cli.storage.provenance import Provenance

PAGE_DPI = 160  # sharp on a screen, and small enough to embed


@dataclass(frozen=True)
class Look:
    palette: str
    vector_format: str
    dpi: int


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """A figure that is not yet saved."""

    name: str
    caption: str
    figure: Figure
    about_regions: bool = False  # and so not to be shown as a finding unless the model is one


@dataclass(frozen=True, kw_only=True)
class Picture:
    """One figure, in all its forms."""

    name: str
    caption: str
    about_regions: bool
    files: dict[str, bytes]
    address: str  # a data: URL
    inches: float


def model_pictures(
    model: FittedModel, provenance: Provenance, places: Places, look: Look
) -> list[Picture]:
    with styled():
        drawings = _model_drawings(model, provenance, places, look.palette)
        return [_save(drawing, look) for drawing in drawings]


def study_pictures(fit: FitFolder, places: Places, look: Look) -> list[Picture]:
    """Quality control, and the overlaps of the targets three at a time."""
    with styled():
        return [_save(drawing, look) for drawing in _study_drawings(fit, places, look.palette)]


def _save(drawing: Drawing, look: Look) -> Picture:
    files = {}
    for suffix in ("png", look.vector_format):
        files[f"{drawing.name}.{suffix}"] = render(drawing.figure, suffix, look.dpi)
    embedded = base64.b64encode(render(drawing.figure, "png", PAGE_DPI)).decode()
    return Picture(
        name=drawing.name,
        caption=drawing.caption,
        about_regions=drawing.about_regions,
        files=files,
        address=f"data:image/png;base64,{embedded}",
        inches=drawing.figure.get_figwidth(),
    )


def _model_drawings(
    model: FittedModel, provenance: Provenance, places: Places, palette: str
) -> Iterator[Drawing]:
    yield _predictions(model)
    if len(model.tuning) > 1:
        yield _tuning(model)
    for which, rows in (("selected", model.selected), ("stable", model.stable)):
        if places.atlas and model.selects and rows:
            selection = (f"{which} regions", places.flags(rows))
            yield Drawing(
                name=f"brain_{which}",
                caption=f"The {which} regions on the MNI template. L is the subject's left.",
                figure=brain_figure(places.atlas, [selection], palette, diagnostics.title(model)),
                about_regions=True,
            )
    for kind in dict.fromkeys(row["features"] for row in model.curves):
        yield _curves(model, kind, provenance.time_unit)
    if model.metrics["n_stable"] is not None:
        yield _frequencies(model, provenance.settings["stability_threshold"])


def _predictions(model: FittedModel) -> Drawing:
    caption = (
        "Each point was predicted by a model that never saw it; "
        "the dashed line is perfect prediction."
    )
    if model.permutations:
        caption += " Right: R² of the whole procedure on permuted scores."
    figure = diagnostics.predictions_figure(model)
    return Drawing(name="predictions", caption=caption, figure=figure)


def _tuning(model: FittedModel) -> Drawing:
    caption = (
        "Tuning on everyone; the dashed line is the choice. "
        "This error guided that choice, so it is optimistic."
    )
    if model.path:
        caption += " Right: the regions entering as λ falls."
    return Drawing(name="tuning", caption=caption, figure=diagnostics.tuning_figure(model))


def _curves(model: FittedModel, kind: str, time_unit: str) -> Drawing:
    wording = PREDICTORS[kind].wording
    regions = "the regions"
    if len(model.selected) > diagnostics.MOST_CURVES:
        regions = f"the {diagnostics.MOST_CURVES} regions that move the prediction most"
    return Drawing(
        name=f"curves_{kind}",
        caption=(
            f"Coefficient curves of {regions}. "
            f"Where one is above zero, more {wording.signal} predicts a higher score."
        ),
        figure=diagnostics.curves_figure(model, kind, wording.axis.format(time_unit=time_unit)),
        about_regions=True,
    )


def _frequencies(model: FittedModel, threshold: float) -> Drawing:
    return Drawing(
        name="frequencies",
        caption=(
            "Selection frequencies over half-samples; "
            "the dashed line is the threshold for a stable region."
        ),
        figure=diagnostics.frequencies_figure(model, threshold),
        about_regions=True,
    )


def _study_drawings(fit: FitFolder, places: Places, palette: str) -> Iterator[Drawing]:
    measures = varying_measures([row for row in fit.inputs if row["used"]])
    if measures:
        figure = quality_figure(measures)
        yield Drawing(name="quality", caption="The scans that were used.", figure=figure)
    for method, models in by_method(fit).items():
        for number, three in enumerate(in_threes(models), 1):
            if places.atlas and len(three) > 1 and any(model.selected for model in three):
                yield _overlap(three, f"overlap_{method}_{number}", places, palette)


def _overlap(models: Sequence[FittedModel], name: str, places: Places, palette: str) -> Drawing:
    assert places.atlas is not None
    method = models[0].method_title
    title = f"Regions selected by {method}"
    doubts = [model.target + diagnostics.stamp(model) for model in models if not model.is_finding]
    if doubts:
        title += f". Not findings: {', '.join(doubts)}"
    selections = [(model.target, places.flags(model.selected)) for model in models]
    targets = ", ".join(model.target for model in models)
    return Drawing(
        name=name,
        caption=f"{method}: {targets} and their overlaps.",
        figure=brain_figure(places.atlas, selections, palette, title),
        about_regions=bool(doubts),
    )
