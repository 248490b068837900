"""provenance.json: what a fit was given, what it understood, and what computed it.

The quoted names in this file are part of the fit folder's format. Change none without a new
`FIT_FORMAT` and a migration.
"""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mfsgrp_cli import __version__
from mfsgrp_cli.cohort.atlas import AtlasRecord
from mfsgrp_cli.cohort.cohort import Cohort
from mfsgrp_cli.cohort.covariates import finest_categorical
from mfsgrp_cli.errors import InputError
from mfsgrp_cli.features.kinds import Domain, PredictorKind
from mfsgrp_cli.files import absolute, checksum, json_bytes, read_json
from mfsgrp_cli.storage.records import (
    Stored,
    restore_atlas,
    restore_domains,
    restore_kinds,
    store_atlas,
    store_domains,
    store_kinds,
)

FIT_FORMAT = 3
PROVENANCE = "provenance.json"
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn")  # those that compute a result


@dataclass(frozen=True, kw_only=True)
class Exchange:
    """What restricts the region test's permutations, and the halves."""

    sites: bool = False  # whether --group has values too large for a family
    families: bool = False  # and whether it has smaller ones that subjects share
    levels_of: str | None = None  # a categorical covariate


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a report needs of the file."""

    format_version: int
    command: str
    settings: dict[str, Any]  # by config key
    version: str  # of mfsgrp
    atlas: AtlasRecord
    kinds: tuple[PredictorKind, ...]
    domains: dict[str, Domain]
    time_unit: str
    covariates: list[str]
    exchange: Exchange
    cleaning: dict[str, Any] | None
    understood: list[str]  # the messages of reading the inputs
    warnings: list[str]

    @property
    def stops_on_plateau(self) -> bool:
        """Whether a level error ended a path."""
        return self.format_version > 1


def provenance_bytes(
    cohort: Cohort,
    *,
    command: str,
    settings: dict[str, Any],
    other_inputs: Sequence[Path],
    understood: list[str],
    warnings: list[str],
) -> bytes:
    """`other_inputs` are the files that were read beside the series."""
    training = cohort.training
    versions = {"mfsgrp": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in LIBRARIES}
    checksums = [(absolute(path), checksum(path)) for path in other_inputs]
    checksums += [(run.path, run.checksum) for run in cohort.runs]
    return json_bytes(
        {
            "format_version": FIT_FORMAT,
            "command": command,
            "seed": settings["seed"],
            "settings": settings,
            "versions": versions,
            "atlas": store_atlas(training.atlas),
            "features": {
                **store_kinds(training.recipe.kinds),
                **store_domains(training.recipe.domains),
                "time_unit": cohort.time_unit,
            },
            "covariates": [covariate.name for covariate in training.covariates],
            "cleaning": cohort.shared_cleaning,
            "understood": understood,
            "warnings": warnings,
            "inputs": [{"path": str(path), "sha256": sha256} for path, sha256 in checksums],
            "exchange": _store_exchange(cohort),
        }
    )


def _store_exchange(cohort: Cohort) -> Stored:
    study = cohort.study
    finest = finest_categorical(cohort.training.covariates)
    return {
        "sites": bool(study.sites.any()),
        "families": bool(study.families.max() < study.subjects.max()),
        "levels_of": finest.name if finest else None,
    }


def _restore_exchange(stored: Stored) -> Exchange:
    if stored["format_version"] < 3:
        return Exchange()
    own = stored["exchange"]
    return Exchange(sites=own["sites"], families=own["families"], levels_of=own["levels_of"])


def read_provenance(folder: Path) -> Provenance:
    path = folder / PROVENANCE
    if not path.is_file():
        raise InputError(
            f"{folder}: not a finished fit, as it has no {PROVENANCE}. "
            "Name the -o folder of `mfsgrp fit`, or run that command again to finish it."
        )
    stored = read_json(path)
    stated = stored.get("format_version")
    if isinstance(stated, int) and stated > FIT_FORMAT:
        raise InputError(f"{folder}: written by a newer mfsgrp. Upgrade mfsgrp to read it.")
    damaged = InputError(
        f"{path}: damaged, or not written by `mfsgrp fit`. Run that command again."
    )
    if stated not in range(1, FIT_FORMAT + 1):
        raise damaged
    try:
        return _restore(stored, path)
    except (KeyError, TypeError, ValueError):
        raise damaged from None


def _restore(stored: Stored, path: Path) -> Provenance:
    features = stored["features"]
    kinds = restore_kinds(features, path)
    return Provenance(
        format_version=stored["format_version"],
        command=stored["command"],
        settings={"evidence": 0} | stored["settings"],  # there was none before format 3
        version=stored["versions"]["mfsgrp"],
        atlas=restore_atlas(stored["atlas"]),
        kinds=kinds,
        domains=restore_domains(features, kinds),
        time_unit=features["time_unit"],
        covariates=stored["covariates"],
        exchange=_restore_exchange(stored),
        cleaning=stored["cleaning"],
        understood=stored["understood"],
        warnings=stored["warnings"],
    )
