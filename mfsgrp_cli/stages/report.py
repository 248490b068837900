"""Running `report`: tables, masks, figures and the page, from a fit folder alone."""

import logging

from mfsgrp_cli.command_line import as_command
from mfsgrp_cli.execution.local import local_jobs, map_locally
from mfsgrp_cli.execution.output import LOG_NAME, output_folder, transcript
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.files import safe_names
from mfsgrp_cli.reporting.figures.gallery import Look, model_pictures, study_pictures
from mfsgrp_cli.reporting.files import FIGURES, figure_files, model_files, study_files, text_bytes
from mfsgrp_cli.reporting.page import Section, page_html
from mfsgrp_cli.reporting.places import Places, find_places
from mfsgrp_cli.settings import ReportSettings
from mfsgrp_cli.storage.fit_folder import FitFolder, read_fit_folder

PAGE = "index.html"
MODELS_PER_WORKER = 2  # a worker is slow to start, and not worth it for one
log = logging.getLogger(__name__)


def run_report(settings: ReportSettings) -> FitFolder:
    """Write the report, and return the fit that it describes."""
    look = Look(settings.palette, settings.vector_format, settings.dpi)
    with transcript() as messages:
        fit = read_fit_folder(settings.fit_dir)
        places = find_places(fit, settings.atlas, settings.labels)
        notices = messages.messages(logging.WARNING)
        with output_folder(settings.output, "report", messages) as output:
            files = study_files(fit, places)
            folders = safe_names(fit.targets, reserved=[*files, FIGURES, PAGE, LOG_NAME])
            sections = _draw_models(fit, places, look, folders, local_jobs(settings.jobs))
            for section in sections:
                files |= model_files(section, places)
            pictures = study_pictures(fit, places, look)
            files |= figure_files(pictures)
            page = page_html(
                fit,
                places,
                sections=sections,
                pictures=pictures,
                notices=notices,
                command=as_command("report", settings),
            )
            files[PAGE] = text_bytes(page)
            output.publish(files, seal=PAGE)
        log.info(f"Wrote {settings.output}. Open {settings.output / PAGE} in a browser.")
    return fit


def _draw_models(
    fit: FitFolder, places: Places, look: Look, folders: dict[str, str], jobs: int
) -> list[Section]:
    """`folders` names each target's."""
    workers = min(jobs, max(1, len(fit.models) // MODELS_PER_WORKER))
    work = [(model, fit.provenance, places, look) for model in fit.models]
    drawn = map_locally(model_pictures, work, workers)
    sections = []
    with progress("Drawing", len(fit.models)) as advance:
        for model, pictures in zip(fit.models, drawn, strict=True):
            sections.append(Section(model, f"{folders[model.target]}/{model.method}", pictures))
            advance()
    return sections
