"""What a worker runs for `extract`."""

from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.store import Result
from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.imaging.extraction import extract_series
from mfsgrp_cli.imaging.options import ExtractionOptions
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.imaging.series_sidecar import make_sidecar
from mfsgrp_cli.storage.series_folder import write_series


def extract_scan(scan: Scan, path: Path, options: ExtractionOptions) -> Result:
    """Write a series and its sidecar. A fault of the scan is a result, so that the others go on."""
    try:
        found = extract_series(scan, options)
    except InputError as error:
        return {"error": str(error)}
    except MemoryError:
        remedy = "Use fewer --jobs, or more memory."
        return {"error": f"{scan.source}: not enough memory for one volume. {remedy}"}
    sidecar = make_sidecar(found, options.cleaning, options.min_coverage)
    checksums = write_series(path, found.atlas.names, found.series, sidecar)
    return {"sidecar": sidecar, "checksums": checksums, "slices": found.averages.slices}


def draw_alignment(slices: dict[str, np.ndarray], path: Path) -> Result:
    """Write the picture of the atlas over a scan."""
    from mfsgrp_cli.reporting.figures.quality import alignment_png

    write_bytes(path, alignment_png(slices, path.stem.removesuffix("_qc")))
    return {"path": str(path)}
