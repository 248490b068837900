"""The span of time and the band of frequencies that a study's runs share."""

import logging
from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.cohort.runs import Run
from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.recipe import KINDS, Recipe
from mfsgrp_cli.settings import FitSettings

SHORTEST_SPAN = 0.7  # of the median span
LONGEST_GAP = 0.25  # of a run's span
FEWEST_VOLUMES = 10  # for a spectrum or a correlation matrix
log = logging.getLogger(__name__)


def settle_tr(runs: Sequence[Run], kinds: Sequence[str]) -> None:
    """Give runs without a TR the one that all others share, and refuse where the TR matters and is unknown."""
    unknown = [run for run in runs if run.tr is None and run.clock is None]
    known = sorted({round(run.tr, 4) for run in runs if run.tr})
    if unknown and len(known) == 1:
        log.warning(
            f"{len(unknown)} series state no TR, and were taken to share the others' {known[0]:g} s."
        )
        for run in unknown:
            run.tr = known[0]
    elif unknown and ("spectrum" in kinds or ("time" in kinds and len(unknown) < len(runs))):
        need = "spectra need it" if "spectrum" in kinds else "the other series differ in theirs"
        raise InputError(
            f"{unknown[0].path}: states no TR, and {need}. Give --tr, or RepetitionTime in a JSON sidecar."
        )
    log.info(
        f"TR: {listing(f'{tr:g} s' for tr in known) or 'not stated; all scans are taken to share their timing'}."
    )


def unusable_timing(run: Run, kinds: Sequence[str]) -> str | None:
    """Why a run cannot give these predictors, whatever the other runs are like."""
    times = run.kept_times
    if "spectrum" in kinds and run.tr is None:
        raise InputError(
            f"{run.path}: spectra need evenly spaced volumes. Write missing ones as rows of n/a."
        )
    if set(kinds) != {"time"} and len(times) < FEWEST_VOLUMES:
        return f"it has fewer than {FEWEST_VOLUMES} volumes"
    if "time" in kinds and np.diff(times).max() - np.median(np.diff(times)) > LONGEST_GAP * np.ptp(
        times
    ):
        return f"it has a gap of over {LONGEST_GAP:.0%} of its length"
    return None


def leave_out_by_timing(runs: Sequence[Run], kinds: Sequence[str]) -> None:
    """Mark the runs that are unusable, or so short that they would shorten everyone's time curves."""
    median = np.median([np.ptp(run.kept_times) for run in runs])
    for run in runs:
        if "time" in kinds and np.ptp(run.kept_times) < SHORTEST_SPAN * median:
            run.left_out = f"it spans under {SHORTEST_SPAN:.0%} of the median run"
        else:
            run.left_out = unusable_timing(run, kinds)


def make_recipe(runs: Sequence[Run], settings: FitSettings) -> Recipe:
    """The recipe for the common span and band. Curves are cut to them, and never stretched."""
    kinds = tuple(kind for kind in KINDS if kind in settings.features)
    starts, ends = np.array([run.kept_times[[0, -1]] for run in runs]).T
    span = band = None
    if "time" in kinds:
        span = float(starts.max()), float(ends.min())
        unit = "s" if runs[0].tr or runs[0].clock is not None else "volumes"
        fewest = min(
            runs, key=lambda run: np.sum((run.kept_times >= span[0]) & (run.kept_times <= span[1]))
        )
        points = int(np.sum((fewest.kept_times >= span[0]) & (fewest.kept_times <= span[1])))
        if points < 2:
            raise InputError(
                f"{fewest.path}: shares no span of time with the other series. Check the times and TRs."
            )
        log.info(
            f"Time curves span {span[0]:g} to {span[1]:g} {unit}, in {settings.n_basis} basis functions."
        )
        if span[1] - span[0] < 0.999 * np.max(ends - starts):
            log.warning(
                f"Runs differ in length or start, so time curves use only their common span of {span[0]:g} to "
                f"{span[1]:g} {unit}; the longest run has {np.max(ends - starts):g} {unit}."
            )
        if points < settings.n_basis:
            log.warning(
                f"Some runs have {points} time points for {settings.n_basis} basis functions; "
                "consider a lower --n-basis."
            )
    if "spectrum" in kinds:
        band = float(1 / np.min(ends - starts)), 0.5 / max(run.tr or 0 for run in runs)
        if band[0] >= band[1]:
            raise InputError(
                "The runs share no band of frequencies. Check their TRs, and leave out the shortest."
            )
        log.info(
            f"Spectra span {band[0]:.3g} to {band[1]:.3g} Hz, in {settings.n_basis} basis functions."
        )
        if scored := sum(run.z_scored for run in runs):
            log.warning(
                f"{scored} series arrive z-scored, so their spectra have lost absolute power, which carries much "
                "of the signal. Use unscaled series if you have them."
            )
    return Recipe(kinds, Basis(settings.basis, settings.n_basis), span, band)
