"""Reading back what a fit folder holds of each target's regions, one at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.features.kinds import CurveKind
from mfsgrp_cli.inference.corrections import passes
from mfsgrp_cli.storage.fit_tables import stream_table
from mfsgrp_cli.storage.provenance import Provenance
from mfsgrp_cli.tables.tsv import Record


@dataclass(frozen=True, kw_only=True)
class TargetEvidence:
    """One target's rows. Of the long tables, it holds only what passed its test."""

    target: str
    regions: list[Record]  # of any one method, since these columns are the same in all
    networks: list[Record] = field(default_factory=list)
    edges: list[Record] = field(default_factory=list)
    patterns: list[Record] = field(default_factory=list)

    @property
    def tested(self) -> list[Record]:
        """The regions that could be, the strongest first."""
        rows = [row for row in self.regions if row["evidence"] is not None]
        return sorted(rows, key=lambda row: row["evidence"], reverse=True)

    @property
    def carrying(self) -> list[Record]:
        """The regions that pass the family-wise level, the strongest first."""
        return [row for row in self.tested if passes(row["p_fwer"])]


def read_evidence(
    folder: Path, provenance: Provenance, regions: Mapping[str, list[Record]], *, details: bool
) -> dict[str, TargetEvidence]:
    """By target, as `regions` is. Without `details`, no further table is read."""
    if not provenance.settings["evidence"]:
        return {}
    found = {name: TargetEvidence(target=name, regions=rows) for name, rows in regions.items()}
    if not details:
        return found

    def rows_of(table: str) -> Iterator[tuple[TargetEvidence, Record]]:
        for row in stream_table(folder, table):
            named = {row[key] for key in ("region", "region_a", "region_b") if key in row}
            if row["target"] not in found or not named <= known:
                raise InputError(
                    f"{folder}: {table}.tsv does not belong to its other tables. "
                    "Run `mfsgrp fit` again."
                )
            yield found[row["target"]], row

    in_use = [row for row in next(iter(regions.values())) if not row["dropped"]]
    known = {row["region"] for row in in_use}
    if any(row["network"] for row in in_use):
        for own, row in rows_of("networks"):
            own.networks.append(row)
    if any(kind.pairwise for kind in provenance.kinds):
        for own, row in rows_of("edges"):
            if passes(row["p_fwer"]):
                own.edges.append(row)
    if any(isinstance(kind, CurveKind) for kind in provenance.kinds):
        carrying = {(name, row["region"]) for name, own in found.items() for row in own.carrying}
        for own, row in rows_of("patterns"):
            if (own.target, row["region"]) in carrying:
                own.patterns.append(row)
    return found
