"""Finding a study's series files, and reading each once to describe it."""

from collections.abc import Sequence
from itertools import chain, compress
from pathlib import Path

import numpy as np

from mfsgrp_cli.cohort.runs import SAME_TR, Reading, Run
from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.local import map_locally
from mfsgrp_cli.execution.notes import say_grouped
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.features.timing import uncensored
from mfsgrp_cli.files import absolute, checksum, find_files
from mfsgrp_cli.tables.series import (
    Series,
    choose_series,
    is_companion,
    is_plausible_tr,
    may_be_series,
)
from mfsgrp_cli.tables.sidecar import Key

BATCH = 20  # files that a worker reads at a time
MOST_BATCHES_ALONE = 4  # so few are read before a worker would have started
HELD_BYTES = 2**30  # the values of further series are read again when they are needed
HELD_SHARE = 0.2  # of the memory, where that is less
CONSTANT = 1e-12  # a range below this share of a region's largest value is rounding
EVEN_STEPS = 0.01  # how much the steps of a time column may differ, for having been rounded


def find_series(inputs: Sequence[str], ignore: Sequence[Path | None], output: Path) -> list[Path]:
    """The series files among the inputs, without the other tables that lie beside them."""
    others = set(map(absolute, filter(None, ignore)))
    output = absolute(output)

    def choose(in_folder: list[Path]) -> list[Path]:
        files = [path for path in in_folder if path not in others]
        outside_output = [path for path in files if not path.is_relative_to(output)]
        return _choose_and_say(outside_output or files)

    what = "region series (`mfsgrp extract` makes them from NIfTI scans)"
    found = find_files(inputs, choose, what)
    series = [path for path in found if not is_companion(path) and path not in others]
    if not series:
        raise InputError(
            f"{found[0]}: not a region series. For NIfTI scans, run `mfsgrp extract` first."
        )
    return series


def _choose_and_say(files: list[Path]) -> list[Path]:
    chosen = choose_series(files)
    passed_over = set(filter(may_be_series, files)) - set(chosen)
    note = "passed over, being named unlike the folder's other series (a pattern takes any file)"
    say_grouped((path, note) for path in sorted(passed_over))
    return chosen


def read_runs(
    paths: Sequence[Path], reading: Reading, jobs: int = 1, memory: float = np.inf
) -> list[Run]:
    """A run for each file. One without usable values is marked as left out.

    `memory` is the bytes that the whole command may use.
    """
    batches = [(paths[i : i + BATCH], reading) for i in range(0, len(paths), BATCH)]
    if len(batches) <= MOST_BATCHES_ALONE:
        jobs = 1
    runs = []
    notes = []
    held_bytes = 0
    layouts: dict[tuple[str, ...], tuple[str, ...]] = {}
    with progress("Reading series", len(paths)) as advance:
        for run, own_notes in chain.from_iterable(map_locally(_read_batch, batches, jobs)):
            # Workers send copies, of which one can serve all the runs.
            run.regions = layouts.setdefault(run.regions, run.regions)
            run.reading = reading
            held_bytes += 8 * len(run.kept) * len(run.regions)
            if held_bytes > min(HELD_BYTES, HELD_SHARE * memory):
                run.values = None
            runs.append(run)
            notes += [(run.path, note) for note in own_notes]
            advance()
    say_grouped(notes)
    return runs


def _read_batch(paths: Sequence[Path], reading: Reading) -> list[tuple[Run, list[str]]]:
    return [_describe(path, reading) for path in paths]


def _describe(path: Path, reading: Reading) -> tuple[Run, list[str]]:
    """The run, and notes on what was assumed."""
    series = reading.read(path)
    notes = list(series.notes)
    kept = uncensored(series.values)
    values = series.values[kept]
    usable = np.zeros(len(series.regions), bool)
    if len(values) > 1:  # a NaN makes the comparison false
        usable = np.ptp(values, axis=0) > CONSTANT * np.abs(values).max(axis=0)
    tr, clock = _tr_and_clock(series, reading.tr, notes)
    series.sidecar.pop(Key.COVERAGE, None)  # most of its size, and not needed
    run = Run(
        path=path,
        reading=reading,
        checksum=checksum(path),
        regions=tuple(series.regions),
        missing=frozenset(compress(series.regions, ~usable)),
        kept=kept,
        tr=tr,
        clock=clock,
        z_scored=bool(usable.any()) and _is_z_scored(values[:, usable]),
        sidecar=series.sidecar,
        values=series.values,
        left_out=_why_empty(kept, usable),
    )
    return run, notes


def _is_z_scored(values: np.ndarray) -> bool:
    """Whether every column of `values`, (volumes, regions), has an SD of 1."""
    slack = 0.005 + 1 / len(values)  # for few decimals, and for either divisor in the SD
    return bool(np.all(np.abs(values.std(axis=0) - 1) < slack))


def _why_empty(kept: np.ndarray, usable: np.ndarray) -> str | None:
    if len(kept) == 0:
        return "it has a header but no rows"
    if kept.sum() < 2:
        return "it has fewer than two volumes"
    if not usable.any():
        return "every region is n/a or constant"
    return None


def _tr_and_clock(
    series: Series, given_tr: float | None, notes: list[str]
) -> tuple[float | None, np.ndarray | None]:
    """The TR, and the times where a TR does not give them.

    Uneven times in the file stand whatever else is said. Otherwise the user's TR comes first, then
    that of a time column, and then the sidecar's.
    """
    stated = series.sidecar.get(Key.TR)
    clock = series.times
    if clock is not None and len(clock) > 1:
        steps = np.diff(clock)
        if not np.allclose(steps, steps.mean(), rtol=EVEN_STEPS):
            return None, clock
        stated = float(steps.mean())
        if given_tr or clock[0] == 0:
            clock = None

    is_believable = is_plausible_tr(stated) or series.times is not None
    own_tr = float(stated) if stated and is_believable else None
    if given_tr and own_tr and not np.isclose(given_tr, own_tr, rtol=SAME_TR):
        notes.append(f"--tr {given_tr:g} was used in place of the file's TR of {own_tr:g} s")
    if stated is not None and not own_tr and not given_tr:
        notes.append(f"the sidecar's TR of {stated!r} s is implausible, and was not used")
    return given_tr or own_tr, clock
