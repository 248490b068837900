"""Running `demo`: make a synthetic study, and take it through the three stages."""

import logging

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.output import WORK_FOLDER, output_folder, transcript
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.settings import (
    Compute,
    DemoSettings,
    ExtractSettings,
    FitSettings,
    ReportSettings,
    build,
)
from mfsgrp_cli.stages.extract.stage import run_extract
from mfsgrp_cli.stages.fit.stage import run_fit
from mfsgrp_cli.stages.report import run_report
from mfsgrp_cli.storage.fit_folder import FitFolder
from mfsgrp_cli.synthetic import make_study, scan_bytes

SUBJECTS, VOLUMES = 80, 60
log = logging.getLogger(__name__)


def run_demo(settings: DemoSettings) -> FitFolder:
    folder, compute = settings.output, build(Compute, {"jobs": settings.jobs})
    theirs = [
        name
        for name in ("scans", "participants.tsv", "series", "fit", "report")
        if (folder / name).exists()
    ]
    if theirs and not (folder / WORK_FOLDER / "demo-files.json").exists():
        raise InputError(
            f"{folder}: already holds {theirs[0]}, which the demo would write over. Give -o a new folder."
        )
    with transcript() as messages, output_folder(folder, "demo", messages) as output:
        log.info(f"Making {SUBJECTS} synthetic scans in {folder / 'scans'}.")
        study, random = (
            make_study(SUBJECTS, VOLUMES, settings.seed),
            np.random.default_rng(settings.seed),
        )
        files = {"participants.tsv": study.participants()}
        with progress("Making scans", SUBJECTS) as advance:
            for subject, series in zip(study.subjects, study.series, strict=True):
                files[f"scans/{subject}_task-film_bold.nii.gz"] = scan_bytes(series, 3, random)
                advance()
        output.publish(files)
        run_extract(
            build(ExtractSettings, {"scans": [str(folder / "scans")], "output": folder / "series"}),
            compute,
        )
        analysis = {
            "series": [str(folder / "series")],
            "phenotypes": folder / "participants.tsv",
            "output": folder / "fit",
        }
        analysis |= {"target": ["score", "noise"], "stability": 50, "seed": settings.seed}
        run_fit(build(FitSettings, analysis), compute)
        return run_report(
            build(ReportSettings, {"fit_dir": folder / "fit", "output": folder / "report"})
        )
