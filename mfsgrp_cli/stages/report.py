"""Running `report`: tables, masks, figures and the page, from a fit folder alone."""

import logging

from mfsgrp_cli.command_line import as_command
from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.local import local_jobs, map_locally
from mfsgrp_cli.execution.output import LOG_NAME, output_folder, transcript
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.files import safe_names
from mfsgrp_cli.imaging.atlas import load_atlas
from mfsgrp_cli.reporting import region_tables
from mfsgrp_cli.reporting.errors_table import TSV_COLUMNS, errors_table
from mfsgrp_cli.reporting.figures.gallery import Look, model_pictures, study_pictures
from mfsgrp_cli.reporting.methods import methods_text
from mfsgrp_cli.reporting.page import Section, page_html
from mfsgrp_cli.reporting.region_tables import Places
from mfsgrp_cli.settings import ReportSettings
from mfsgrp_cli.storage.fit_folder import FitFolder, read_fit_folder
from mfsgrp_cli.tables.tsv import records_bytes

PAGE = "index.html"
log = logging.getLogger(__name__)


def run_report(settings: ReportSettings) -> FitFolder:
    """Write the report, and return the fit that it describes."""
    with transcript() as messages:
        fit = read_fit_folder(settings.fit_dir)
        places = _places(fit, settings)
        notices = messages.messages(logging.WARNING)
        with output_folder(settings.output, "report", messages) as output:
            files = _study_tables(fit, places)
            folders = safe_names(
                [model.target for model in fit.models], [*files, "figures", PAGE, LOG_NAME]
            )
            look = Look(settings.palette, settings.vector_format, settings.dpi)
            jobs = min(
                local_jobs(settings.jobs), max(1, len(fit.models) // 2)
            )  # a worker is slow to start
            outline = FitFolder(fit.path, fit.provenance, [], [])
            drawn = map_locally(
                model_pictures, [(model, outline, places, look) for model in fit.models], jobs
            )
            sections = []
            with progress("Drawing", len(fit.models)) as advance:
                for model, pictures in zip(fit.models, drawn, strict=True):
                    sections.append(
                        Section(model, f"{folders[model.target]}/{model.method}", pictures)
                    )
                    files |= _model_files(sections[-1], places)
                    advance()
            pictures = study_pictures(fit, places, look)
            files |= {
                f"figures/{name}": content
                for picture in pictures
                for name, content in picture.files.items()
            }
            page = page_html(
                fit, places, sections, pictures, notices, as_command("report", settings)
            )
            output.publish(files | {PAGE: page.encode(errors="replace")}, seal=PAGE)
        log.info(f"Wrote {settings.output}. Open {settings.output / PAGE} in a browser.")
    return fit


def _places(fit: FitFolder, settings: ReportSettings) -> Places:
    source = fit.provenance["atlas"]["source"]
    if settings.atlas is not None:
        atlas = load_atlas(settings.atlas, settings.labels)
        for warning in atlas.warnings:
            log.warning(warning)
    elif source is None:
        log.warning(
            "No masks or brain figures were written, because the series did not come from a known atlas. "
            "Give report its image with --atlas, and its label table with --labels."
        )
        return Places(None, {})
    else:
        atlas = (
            load_atlas()
            if source == "bundled"
            else load_atlas(fit.path / "atlas.nii.gz", fit.path / "atlas.tsv")
        )
    regions = [row["region"] for row in fit.models[0].regions]
    try:
        positions, assumed = atlas.locate(regions)
    except InputError as error:
        raise InputError(f"{settings.atlas or fit.path}: {error}") from None
    if assumed:
        log.warning(f"For the masks, {assumed}.")
    return Places(atlas, dict(zip(regions, positions, strict=True)))


def _study_tables(fit: FitFolder, places: Places) -> dict[str, bytes]:
    table, (paragraph, bibtex) = errors_table(fit), methods_text(fit)
    texts = {
        "rmse.md": table.markdown(),
        "rmse.tex": table.latex(),
        "methods.txt": paragraph + "\n",
        "references.bib": bibtex,
    }
    return {name: text.encode(errors="replace") for name, text in texts.items()} | {
        "rmse.tsv": records_bytes([model.metrics for model in fit.models], TSV_COLUMNS),
        "overlaps.tsv": records_bytes(
            region_tables.overlap_rows(fit), region_tables.OVERLAP_COLUMNS
        ),
        "hemispheres.tsv": records_bytes(region_tables.hemisphere_rows(fit, places)),
    }


def _model_files(section: Section, places: Places) -> dict[str, bytes]:
    model = section.model
    if not model.selected:
        log.warning(
            f"{model.target} ({model.method}): no region was selected, so its table and mask are empty."
        )
    files = {
        "selected_rois.tsv": records_bytes(
            region_tables.selected_rows(model, places), region_tables.SELECTED_COLUMNS
        )
    }
    files |= region_tables.image_files(model, places)
    files |= {
        f"figures/{name}": content
        for picture in section.pictures
        for name, content in picture.files.items()
    }
    return {f"{section.folder}/{name}": content for name, content in files.items()}
