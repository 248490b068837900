"""The fit folder's format: its tables and their columns, and reading them back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import read_json
from mfsgrp_cli.storage.fit_tables import TABLES, read_table
from mfsgrp_cli.tables.tsv import Record

FIT_FORMAT = 1
PROVENANCE = "provenance.json"


@dataclass
class FittedModel:
    """One target by one method: its rows of each table."""

    metrics: Record
    predictions: list[Record]
    regions: list[Record]
    tuning: list[Record]
    path: list[Record]
    curves: list[Record]
    permutations: list[Record]

    @property
    def target(self) -> str:
        return self.metrics["target"]

    @property
    def method(self) -> str:
        return self.metrics["method"]

    @property
    def selects(self) -> bool:
        """Whether the method can leave regions out."""
        return self.method not in ("ridge", "ols")

    @property
    def is_finding(self) -> bool:
        return self.metrics["verdict"] == "better"

    @property
    def selected(self) -> list[Record]:
        """The selected regions, those that move the prediction most first."""
        return sorted(
            (row for row in self.regions if row["selected"]),
            key=lambda row: -(row["contribution"] or 0),
        )

    @property
    def stable(self) -> list[Record]:
        return sorted(
            (row for row in self.regions if row["stable"]), key=lambda row: -row["frequency"]
        )


@dataclass
class FitFolder:
    """All that `report` needs. The series and the phenotypes may be long gone."""

    path: Path
    provenance: dict[str, Any]
    models: list[FittedModel]
    inputs: list[Record]

    @property
    def settings(self) -> dict[str, Any]:
        return self.provenance["settings"]

    @property
    def baseline(self) -> str:
        """The baseline, in words."""
        names = self.provenance["covariates"]
        return (
            f"the covariates alone ({', '.join(names)})"
            if names
            else "predicting the training mean"
        )


def read_fit_folder(folder: Path, details: bool = True) -> FitFolder:
    """Read a finished fit. Without `details`, only its metrics and regions."""
    if not (folder / PROVENANCE).is_file():
        raise InputError(
            f"{folder}: not a finished fit, as it has no {PROVENANCE}. Name the -o folder of `mfsgrp fit`, "
            "or run that command again to finish it."
        )
    provenance = read_json(folder / PROVENANCE)
    if isinstance(version := provenance.get("format_version"), int) and version > FIT_FORMAT:
        raise InputError(f"{folder}: written by a newer mfsgrp. Upgrade mfsgrp to read it.")
    if version != FIT_FORMAT or not {
        "settings",
        "features",
        "atlas",
        "covariates",
        "warnings",
    } <= set(provenance):
        raise InputError(
            f"{folder / PROVENANCE}: damaged, or not written by `mfsgrp fit`. Run that command again."
        )
    tables = {
        name: read_table(folder, name) if details or name in ("metrics", "regions") else []
        for name in TABLES
    }
    inputs = tables.pop("inputs")
    models = {
        (row["target"], row["method"]): FittedModel(row, [], [], [], [], [], [])
        for row in tables.pop("metrics")
    }
    for name, rows in tables.items():
        for row in rows:
            if model := models.get((row["target"], row["method"])):
                getattr(model, name).append(row)
    if not models or not all(
        m.regions and (not details or (m.predictions and m.tuning)) for m in models.values()
    ):
        raise InputError(
            f"{folder}: its tables do not belong together, or lack rows. Run `mfsgrp fit` again."
        )
    return FitFolder(folder, provenance, list(models.values()), inputs)
