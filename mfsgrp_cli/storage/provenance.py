"""provenance.json: what a fit was given, what it understood, and what computed it."""

import platform
from importlib.metadata import version

from mfsgrp_cli import __version__
from mfsgrp_cli.cohort.cohort import Cohort
from mfsgrp_cli.command_line import as_command, portable
from mfsgrp_cli.files import absolute, checksum, json_bytes
from mfsgrp_cli.settings import FitSettings
from mfsgrp_cli.storage.fit_folder import FIT_FORMAT
from mfsgrp_cli.storage.records import store_atlas, store_domains


def provenance_bytes(
    cohort: Cohort, settings: FitSettings, understood: list[str], warnings: list[str]
) -> bytes:
    runs = [member.run for member in cohort.members]
    tables = [
        settings.phenotypes,
        settings.subject_map,
        settings.region_groups,
        settings.atlas,
        settings.labels,
    ]
    cleanings = [run.sidecar.get("Cleaning") for run in runs]
    return json_bytes(
        {
            "format_version": FIT_FORMAT,
            "command": as_command("fit", settings),
            "seed": settings.seed,
            "settings": portable(settings),
            "versions": {"mfsgrp": __version__, "python": platform.python_version()}
            | {name: version(name) for name in ("numpy", "scipy", "numba", "scikit-learn")},
            "atlas": store_atlas(cohort.training.atlas),
            "features": {
                "kinds": [kind.name for kind in cohort.training.recipe.kinds],
                **store_domains(cohort.training.recipe.domains),
                "time_unit": "s" if runs[0].tr or runs[0].clock is not None else "volumes",
            },
            "covariates": [covariate.name for covariate in cohort.training.covariates],
            "cleaning": cleanings[0]
            if all(cleaning == cleanings[0] for cleaning in cleanings)
            else None,
            "understood": understood,
            "warnings": warnings,
            "inputs": [
                {"path": str(absolute(path)), "sha256": checksum(path)} for path in tables if path
            ]
            + [{"path": str(run.path), "sha256": run.checksum} for run in cohort.runs],
        }
    )
