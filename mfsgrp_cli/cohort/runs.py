"""A study's series files as `fit` and `predict` see them: timing, missing regions and subject ids."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.local import map_locally
from mfsgrp_cli.execution.notes import say_grouped
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.features.timing import Timing
from mfsgrp_cli.files import absolute, checksum, find_files
from mfsgrp_cli.settings import ReadsSeries
from mfsgrp_cli.tables import ids
from mfsgrp_cli.tables.series import (
    Series,
    choose_series,
    is_companion,
    is_plausible_tr,
    may_be_series,
    read_series,
)

BATCH = 20  # files that a worker reads at a time
SAME_TR = 1e-3  # the relative difference that rounding in a header can make
HELD_BYTES = 2**30  # the values of further series are read again when they are needed
log = logging.getLogger(__name__)


@dataclass(eq=False)
class Run:
    """One series file."""

    path: Path
    checksum: str
    regions: tuple[str, ...]
    missing: frozenset[str]  # regions that are n/a or constant
    kept: np.ndarray  # whether each volume has values
    tr: float | None
    clock: np.ndarray | None  # unevenly spaced or offset times, in seconds
    z_scored: bool
    sidecar: dict[str, Any]
    values: np.ndarray | None
    left_out: str | None = None  # the reason
    _source: tuple[Any, ...] = field(default=(), repr=False)

    @property
    def times(self) -> np.ndarray:
        """Of each volume, in seconds; in volumes where there is no TR."""
        return np.arange(len(self.kept)) * (self.tr or 1.0) if self.clock is None else self.clock

    @property
    def states_times(self) -> bool:
        return self.tr is not None or self.clock is not None

    @property
    def timing(self) -> Timing:
        unit = "s" if self.states_times else "volumes"
        return Timing(label=str(self.path), times=self.times, kept=self.kept, tr=self.tr, unit=unit)

    def recorded(self, key: str) -> float | None:
        """A number that the sidecar states."""
        value = self.sidecar.get(key)
        return value if isinstance(value, int | float) else None

    def values_of(self, regions: Sequence[str]) -> np.ndarray:
        """(volumes, len(regions)), joined by name. A missing region is a column of NaN."""
        values = (
            read_series(self.path, *self._source).values if self.values is None else self.values
        )
        column = {
            name.casefold(): i for i, name in enumerate(self.regions) if name not in self.missing
        }
        places = np.array([column.get(name.casefold(), -1) for name in regions])
        return np.where(places >= 0, values[:, places], np.nan)


def find_series(inputs: Sequence[str], ignore: Sequence[Path | None], output: Path) -> list[Path]:
    """The series files among the inputs, without the other tables that lie beside them."""
    others, output = {absolute(path) for path in ignore if path}, absolute(output)

    def choose(files: list[Path]) -> list[Path]:
        files = [path for path in files if path not in others]
        files = [path for path in files if not path.is_relative_to(output)] or files
        chosen = choose_series(files)
        rest = sorted({path for path in files if may_be_series(path)} - set(chosen))
        say_grouped(
            (
                path,
                "passed over, being named unlike the folder's other series (a pattern takes any file)",
            )
            for path in rest
        )
        return chosen

    found = find_files(
        inputs, choose, "region series (`mfsgrp extract` makes them from NIfTI scans)"
    )
    series = [path for path in found if not is_companion(path) and path not in others]
    if not series:
        raise InputError(
            f"{found[0]}: not a region series. For NIfTI scans, run `mfsgrp extract` first."
        )
    return series


def read_runs(
    paths: Sequence[Path], atlas: Mapping[int, str], settings: ReadsSeries, jobs: int = 1
) -> list[Run]:
    """Read each file once. One with a header and no rows is marked as left out."""
    runs, notes, held = [], [], 0
    names: dict[
        tuple[str, ...], tuple[str, ...]
    ] = {}  # one copy serves all the files that have these regions
    source = (atlas, settings.layout, settings.mat_variable)
    batches = [(paths[i : i + BATCH], source, settings.tr) for i in range(0, len(paths), BATCH)]
    with progress("Reading series", len(paths)) as advance:
        for run, own in chain.from_iterable(
            map_locally(_read_batch, batches, jobs if len(batches) > 4 else 1)
        ):
            run.regions, run._source = names.setdefault(run.regions, run.regions), source
            if (held := held + 8 * len(run.kept) * len(run.regions)) > HELD_BYTES:
                run.values = None
            notes += [(run.path, note) for note in own]
            runs.append(run)
            advance()
    say_grouped(notes)
    return runs


def _read_batch(
    paths: Sequence[Path], source: tuple[Any, ...], tr: float | None
) -> list[tuple[Run, list[str]]]:
    return [(_describe(series := read_series(path, *source), tr), series.notes) for path in paths]


def _describe(series: Series, given_tr: float | None) -> Run:
    kept = ~np.isnan(series.values).all(axis=1)
    values = series.values[kept]
    usable = np.zeros(len(series.regions), bool)
    z_scored = False
    if len(values) > 1:
        usable = np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(
            axis=0
        )  # false where any value is NaN
        z_scored = bool(
            usable.any()
            and np.all(np.abs(values[:, usable].std(axis=0) - 1) < 0.005 + 1 / len(values))
        )
    stated, clock = series.sidecar.get("RepetitionTime"), series.times
    if clock is not None and len(clock) > 1:
        steps = np.diff(clock)
        even = np.allclose(steps, steps.mean(), rtol=0.01)
        stated = float(steps.mean()) if even else None
        if even and (given_tr or clock[0] == 0):
            clock = None
        elif not even:
            given_tr = None
    tr = float(stated) if stated and (is_plausible_tr(stated) or series.times is not None) else None
    if given_tr and tr and not np.isclose(given_tr, tr, rtol=SAME_TR):
        series.notes.append(f"--tr {given_tr:g} was used in place of the file's TR of {tr:g} s")
    elif stated is not None and not (tr or given_tr):
        series.notes.append(f"the sidecar's TR of {stated!r} s is implausible, and was not used")
    series.sidecar.pop("Coverage", None)
    missing = frozenset(name for name, ok in zip(series.regions, usable, strict=True) if not ok)
    run = Run(
        series.path,
        checksum(series.path),
        tuple(series.regions),
        missing,
        kept,
        given_tr or tr,
        clock,
        z_scored,
        series.sidecar,
        series.values,
    )
    if len(values) < 2:
        run.left_out = (
            "it has a header but no rows" if len(kept) == 0 else "it has fewer than two volumes"
        )
    elif not usable.any():
        run.left_out = "every region is n/a or constant"
    return run


def candidate_ids(
    runs: Sequence[Run], settings: ReadsSeries
) -> tuple[list[dict[str, str]], list[str | None]]:
    """Each run's possible subject ids, by rule, and its session."""
    paths = [run.path for run in runs]
    sources = [
        Path(source) if isinstance(source := run.sidecar.get("Source"), str) else None
        for run in runs
    ]
    sessions = [
        ids.session_of(path) or (source and ids.session_of(source)) or None
        for path, source in zip(paths, sources, strict=True)
    ]
    if settings.subject_map:
        subjects, sessions = ids.ids_by_table(paths, settings.subject_map)
        return [{"--subject-map": subject} for subject in subjects], sessions
    if settings.id_pattern:
        return [
            {"--id-pattern": subject} for subject in ids.ids_by_pattern(paths, settings.id_pattern)
        ], sessions
    return [
        ids.candidate_ids(path, source) for path, source in zip(paths, sources, strict=True)
    ], sessions


def relative_names(runs: Sequence[Run]) -> dict[Run, str]:
    """Each path from the folder that holds them all."""
    root = os.path.commonpath([run.path.parent for run in runs])
    return {run: str(run.path.relative_to(root)) for run in runs}
