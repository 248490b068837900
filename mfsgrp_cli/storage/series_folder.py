"""The folder that `extract` writes."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from mfsgrp_cli.files import natural_key, read_json
from mfsgrp_cli.imaging.atlas import Atlas
from mfsgrp_cli.storage.series_names import source_of
from mfsgrp_cli.tables.tsv import Record, records_bytes, tsv_bytes

log = logging.getLogger(__name__)

SCAN_COLUMNS = (
    "scan status reason series volumes volumes_kept tr mean_fd tsnr mean_coverage n_regions_missing "
    "missing_regions space warnings source"
).split()


def earlier_sidecars(folder: Path, atlas: Atlas, current: list[Path]) -> dict[Path, Record]:
    """The sidecars of other series in the folder, which `fit` will read with these."""
    others = [
        path for path in set(folder.glob("*_timeseries.tsv")) - set(current) if source_of(path)
    ]
    if others:
        log.info(
            f"The folder also holds {len(others)} series of earlier runs, such as {min(others).name}."
        )
    sidecars = {path: read_json(path.with_suffix(".json")) for path in others}
    return {
        path: sidecar
        for path, sidecar in sidecars.items()
        if sidecar.get("AtlasFingerprint") == atlas.fingerprint
    }


def quality_tables(sidecars: dict[Path, Record], atlas: Atlas) -> dict[str, bytes]:
    rows, coverage = [], []
    for path in sorted(sidecars, key=natural_key):
        sidecar, name = sidecars[path], path.name.rsplit("_atlas-", 1)[0]
        row: dict[str, Any] = {
            "scan": name,
            "status": "failed",
            "reason": sidecar.get("Error"),
            "source": sidecar["Source"],
        }
        if "Error" not in sidecar:
            row |= {
                "status": "ok",
                "series": path.name,
                "volumes": sidecar["Volumes"],
                "volumes_kept": sidecar["VolumesKept"],
                "tr": sidecar["RepetitionTime"],
                "mean_fd": sidecar["MeanFramewiseDisplacement"],
                "tsnr": sidecar["TemporalSNR"],
                "mean_coverage": round(float(np.mean(list(sidecar["Coverage"].values()))), 4),
                "space": sidecar["Space"],
                "n_regions_missing": len(sidecar["MissingRegions"]),
                "missing_regions": ", ".join(sidecar["MissingRegions"]) or None,
                "warnings": "; ".join(sidecar["Warnings"]) or None,
            }
        rows.append(row)
        coverage.append(
            [
                name,
                *(sidecar.get("Coverage", {}).get(region) for region in atlas.names),
                row["reason"],
            ]
        )
    return {
        "scans.tsv": records_bytes(rows, SCAN_COLUMNS),
        "coverage.tsv": tsv_bytes(["scan", *atlas.names, "reason"], coverage),
    }
