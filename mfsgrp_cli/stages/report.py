"""Running `report`: tables, masks, figures and the page, from a fit folder alone."""

import logging
import operator

from mfsgrp_cli.command_line import as_command
from mfsgrp_cli.execution.local import local_jobs, map_locally
from mfsgrp_cli.execution.output import LOG_NAME, output_folder, transcript
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.files import safe_names
from mfsgrp_cli.reporting.confounds import judged_evidence
from mfsgrp_cli.reporting.figures.gallery import (
    Look,
    model_pictures,
    study_pictures,
    target_pictures,
)
from mfsgrp_cli.reporting.files import (
    FIGURES,
    figure_files,
    model_files,
    study_files,
    target_files,
    text_bytes,
)
from mfsgrp_cli.reporting.page import Section, TargetSection, page_html
from mfsgrp_cli.reporting.places import Places, find_places
from mfsgrp_cli.settings import ReportSettings
from mfsgrp_cli.storage.fit_folder import FitFolder, read_fit_folder

PAGE = "index.html"
SECTIONS_PER_WORKER = 2  # a worker is slow to start, and not worth it for one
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
            jobs = local_jobs(settings.jobs)
            sections, target_sections = _draw(fit, places, look, folders, jobs)
            for section in sections:
                files |= model_files(section, places)
            for target_section in target_sections:
                files |= target_files(target_section, places)
            pictures = study_pictures(fit, places, look)
            files |= figure_files(pictures)
            page = page_html(
                fit,
                places,
                sections=sections,
                target_sections=target_sections,
                pictures=pictures,
                notices=notices,
                command=as_command("report", settings),
            )
            files[PAGE] = text_bytes(page)
            output.publish(files, seal=PAGE)
        log.info(f"Wrote {settings.output}. Open {settings.output / PAGE} in a browser.")
    return fit


def _draw(
    fit: FitFolder, places: Places, look: Look, folders: dict[str, str], jobs: int
) -> tuple[list[Section], list[TargetSection]]:
    """`folders` names each target's."""
    shared = (fit.provenance, places, look)
    evidence = judged_evidence(fit)
    work: list[tuple] = [(model_pictures, model, *shared) for model in fit.models]
    work += [(target_pictures, found, *shared) for found in evidence]
    workers = min(jobs, max(1, len(work) // SECTIONS_PER_WORKER))
    drawn = []
    with progress("Drawing", len(work)) as advance:
        for pictures in map_locally(operator.call, work, workers):
            drawn.append(pictures)
            advance()

    in_turn = iter(drawn)
    sections = []
    for model in fit.models:
        sections.append(Section(model, f"{folders[model.target]}/{model.method}", next(in_turn)))
    target_sections = []
    for found in evidence:
        target_sections.append(TargetSection(found, folders[found.target], next(in_turn)))
    return sections, target_sections
