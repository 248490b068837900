"""index.html: one file that opens offline."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from mfsgrp_cli.reporting import verdict
from mfsgrp_cli.reporting.errors_table import errors_table
from mfsgrp_cli.reporting.figures.gallery import Picture
from mfsgrp_cli.reporting.markup import Table
from mfsgrp_cli.reporting.methods import methods_text
from mfsgrp_cli.reporting.region_tables import (
    SIDES,
    Places,
    hemisphere_rows,
    overlap_rows,
    selected_rows,
)
from mfsgrp_cli.reporting.verdict import METHOD_NAMES, number, share
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel


@dataclass
class Section:
    """One model's part of the page."""

    model: FittedModel
    folder: str
    pictures: list[Picture]


def page_html(
    fit: FitFolder,
    places: Places,
    sections: Sequence[Section],
    pictures: Sequence[Picture],
    notices: list[str],
    command: str,
) -> str:
    """`pictures` are those of the whole study, `notices` the report's own warnings, and `command` what made it."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    paragraph, bibtex = methods_text(fit)
    left_out = [[row["file"], row["reason"] or ""] for row in fit.inputs if not row["used"]]
    return environment.get_template("index.html").render(
        fit=fit,
        sections=sections,
        pictures=pictures,
        verdict=verdict,
        command=command,
        paragraph=paragraph,
        bibtex=bibtex,
        targets=list(dict.fromkeys(model.target for model in fit.models)),
        warnings=[*verdict.cautions(fit), *fit.provenance["warnings"], *notices],
        errors=errors_table(fit),
        regions=lambda model, most=None: _regions_table(model, places, most),
        overlaps=_overlaps_table(fit),
        hemispheres=_hemispheres_table(fit, places),
        left_out=Table("", ["File", "Why it was left out"], left_out, 2),
    )


def _regions_table(model: FittedModel, places: Places, most: int | None) -> Table:
    rows = []
    for row in selected_rows(model, places)[:most]:
        cells = {
            "Region": row["region"],
            "Name": row["description"] or "",
            "Side": row["hemisphere"] or "",
        }
        if places.atlas:
            cells["Centre (mm)"] = ", ".join(str(round(row[axis])) for axis in "xyz")
        cells |= {"Contribution": number(row["contribution"]), "Norm": number(row["norm"])}
        if row["frequency"] is not None:
            cells["Frequency"] = ("stable, " if row["stable"] else "") + share(row["frequency"])
        rows.append(cells)
    note = "Contribution is the SD of the region's part of the prediction, in the score's units."
    return Table(
        "", list(rows[0]) if rows else [], [list(cells.values()) for cells in rows], 3, [note]
    )


def _overlaps_table(fit: FitFolder) -> Table:
    rows = [
        [
            METHOD_NAMES[row["method"]],
            row["targets"],
            row["regions"] or "none",
            str(row["n_shared"]),
        ]
        for row in overlap_rows(fit)
        if row["all_better"]
    ]
    return Table(
        "Regions shared by targets that beat their baselines.",
        ["Method", "Targets", "Regions", "Shared"],
        rows,
        3,
    )


def _hemispheres_table(fit: FitFolder, places: Places) -> Table:
    rows = [
        [model.target, METHOD_NAMES[model.method], *(str(row[side]) for side in SIDES)]
        for model, row in zip(fit.models, hemisphere_rows(fit, places), strict=True)
        if model.selects and model.is_finding and not row["unknown"]
    ]
    return Table(
        "Selected regions by hemisphere.", ["Target", "Method", *map(str.title, SIDES)], rows, 2
    )
