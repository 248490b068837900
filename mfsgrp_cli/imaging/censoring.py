"""Which volumes of a scan are left out, and why."""

from typing import TYPE_CHECKING

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.imaging.regressors import NILEARN_STRATEGIES
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.tables.confounds import Confounds

if TYPE_CHECKING:
    from mfsgrp_cli.imaging.options import ExtractionOptions


def censor(
    scan: Scan,
    options: "ExtractionOptions",
    volumes: int,
    table: Confounds | None,
    by_strategy: np.ndarray,
    notes: list[str],
) -> dict[str, list[int]]:
    """The censored volumes, counting from 1, by their reason."""
    reasons = {"dummy": np.arange(min(options.dummy_volumes, volumes))}
    if table is not None:
        unsteady = table.non_steady()
        if options.non_steady_state or set(options.confounds) & set(NILEARN_STRATEGIES):
            reasons["non_steady_state"] = unsteady
        elif np.any(unsteady >= options.dummy_volumes):
            notes.append(
                "volumes marked as not yet steady were kept (--non-steady-state censors them)"
            )
        reasons["scrubbing"] = np.setdiff1d(by_strategy, unsteady)
        if options.fd_threshold is not None:
            displacement = table.displacement()
            if displacement is None or np.isnan(displacement[1:]).any():
                raise InputError(
                    f"{table.path}: --fd-threshold needs framewise_displacement or the six motion parameters, "
                    f"without gaps, for {scan.source.name}. Use a table that has them."
                )
            reasons["motion"] = np.flatnonzero(displacement > options.fd_threshold)
    return {reason: (found + 1).tolist() for reason, found in reasons.items() if len(found)}
