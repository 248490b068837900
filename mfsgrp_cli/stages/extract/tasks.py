"""Extracting one scan: the task that a worker runs."""

import hashlib
from pathlib import Path

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.store import Result
from mfsgrp_cli.files import json_bytes, staged, write_bytes
from mfsgrp_cli.imaging.extraction import extract_series
from mfsgrp_cli.imaging.options import ExtractionOptions
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.imaging.series_sidecar import make_sidecar
from mfsgrp_cli.tables.tsv import tsv_bytes


def extract_scan(scan: Scan, series_path: Path, options: ExtractionOptions) -> Result:
    """Write the series and its sidecar. A fault of the scan is a result, so that the other scans go on."""
    try:
        found = extract_series(scan, options)
    except InputError as error:
        return {"error": str(error)}
    except MemoryError:
        return {
            "error": f"{scan.source}: not enough memory for one volume. Use fewer --jobs, or more memory."
        }
    sidecar = make_sidecar(found, options.cleaning, options.min_coverage)
    files = {
        series_path: tsv_bytes(list(sidecar["Coverage"]), found.series.tolist()),
        series_path.with_suffix(".json"): json_bytes(sidecar),
    }
    with staged(series_path, files[series_path]):  # a series is never there without its own sidecar
        series_path.unlink(missing_ok=True)
        write_bytes(series_path.with_suffix(".json"), files[series_path.with_suffix(".json")])
    checksums = [
        [path.name, hashlib.sha256(content).hexdigest()] for path, content in files.items()
    ]
    return {"sidecar": sidecar, "checksums": checksums, "slices": found.averages.slices}
