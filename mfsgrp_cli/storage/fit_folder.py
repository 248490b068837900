"""Reading a fit folder back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.inference.extent import SETS
from mfsgrp_cli.models.methods import METHODS
from mfsgrp_cli.storage.fit_evidence import TargetEvidence, read_evidence
from mfsgrp_cli.storage.fit_tables import read_table
from mfsgrp_cli.storage.provenance import Provenance, read_provenance
from mfsgrp_cli.storage.records import registered
from mfsgrp_cli.tables.tsv import Record

_DETAILS = ("predictions", "regions", "tuning", "path", "curves", "permutations")


@dataclass(frozen=True, kw_only=True)
class FittedModel:
    """One target by one method: its rows of each table."""

    metrics: Record
    predictions: list[Record] = field(default_factory=list)
    regions: list[Record] = field(default_factory=list)
    tuning: list[Record] = field(default_factory=list)
    path: list[Record] = field(default_factory=list)
    curves: list[Record] = field(default_factory=list)
    permutations: list[Record] = field(default_factory=list)
    extent: list[Record] = field(default_factory=list)

    @property
    def target(self) -> str:
        return self.metrics["target"]

    @property
    def method(self) -> str:
        return self.metrics["method"]

    @property
    def method_title(self) -> str:
        return METHODS[self.method].wording.title

    @property
    def selects(self) -> bool:
        """Whether the method can leave regions out."""
        return METHODS[self.method].selects

    @property
    def is_finding(self) -> bool:
        return self.metrics["verdict"] == "better"

    @property
    def is_spread(self) -> bool:
        return self.metrics["extent"] == "spread"

    def gain(self, name: str) -> float:
        """With one of the sets of extent.tsv."""
        return next(row["gain"] for row in self.extent if row["set"] == name)

    @property
    def has_groups(self) -> bool:
        """Whether any regions enter together."""
        groups = [row["group"] for row in self.regions if not row["dropped"]]
        return len(set(groups)) < len(groups)

    @property
    def names_regions(self) -> bool:
        """Whether its selection may be shown as a result."""
        return self.is_finding and self.selects and not self.is_spread

    @property
    def selected(self) -> list[Record]:
        """The selected regions, those that move the prediction most first."""
        rows = [row for row in self.regions if row["selected"]]
        return sorted(rows, key=lambda row: row["contribution"] or 0, reverse=True)

    @property
    def stable(self) -> list[Record]:
        """The stable regions, the most frequent first."""
        rows = [row for row in self.regions if row["stable"]]
        return sorted(rows, key=lambda row: row["frequency"], reverse=True)


@dataclass(frozen=True, kw_only=True)
class FitFolder:
    """All that `report` needs. The series and the phenotypes may be long gone."""

    path: Path
    provenance: Provenance
    models: list[FittedModel]
    inputs: list[Record]
    evidence: dict[str, TargetEvidence]  # by target; empty where the fit has none

    @property
    def settings(self) -> dict[str, Any]:
        return self.provenance.settings

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(model.target for model in self.models))

    def models_of(self, target: str) -> list[FittedModel]:
        return [model for model in self.models if model.target == target]

    @property
    def most_leaked(self) -> int:
        """The most subjects that any model had on both sides of a split."""
        return max(model.metrics["n_leaked"] for model in self.models)

    @property
    def baseline(self) -> str:
        """The baseline, in words."""
        if self.provenance.covariates:
            return f"the covariates alone ({', '.join(self.provenance.covariates)})"
        return "predicting the training mean"


def read_fit_folder(folder: Path, details: bool = True) -> FitFolder:
    """Read a finished fit. Without `details`, only what the terminal says."""
    provenance = read_provenance(folder)
    version = provenance.format_version
    models = {}
    for row in read_table(folder, "metrics", version):
        if version < 3 and row["n_stable"] is not None:
            row["stability_regions"] = provenance.settings["stability_regions"]
        registered(METHODS, row["method"], folder / "metrics.tsv")
        models[row["target"], row["method"]] = FittedModel(metrics=row)
    names = list(_DETAILS) if details else ["regions"]
    if any(model.metrics["extent"] for model in models.values()):
        names.append("extent")
    for name in names:
        for row in read_table(folder, name, version):
            model = models.get((row["target"], row["method"]))
            if model is not None:
                getattr(model, name).append(row)
    inputs = read_table(folder, "inputs", version) if details else []
    if not models or not all(_is_whole(model, details) for model in models.values()):
        raise InputError(
            f"{folder}: its tables do not belong together, or lack rows. Run `mfsgrp fit` again."
        )
    by_target = {model.target: _evidence_in(model) for model in models.values()}
    return FitFolder(
        path=folder,
        provenance=provenance,
        models=list(models.values()),
        inputs=inputs,
        evidence=read_evidence(folder, provenance, by_target, details=details),
    )


def _evidence_in(model: FittedModel) -> TargetEvidence:
    replication = model.metrics["replication"]
    return TargetEvidence(target=model.target, regions=model.regions, replication=replication)


def _is_whole(model: FittedModel, details: bool) -> bool:
    if details and not (model.predictions and model.tuning):
        return False
    return bool(model.regions) and _extent_is_whole(model)


def _extent_is_whole(model: FittedModel) -> bool:
    word = model.metrics["extent"]
    if word is None:
        return True
    sets = {row["set"] for row in model.extent if None not in (row["gain"], row["size"])}
    is_judged = word in ("focal", "spread") and model.metrics["focal_share"] is not None
    return sets == {"all", *SETS} and (is_judged if model.is_finding else word == "none")
