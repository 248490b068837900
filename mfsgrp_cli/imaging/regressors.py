"""Which columns of a confounds table are regressed out."""

import shutil
import tempfile
import uuid
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.tables.confounds import MOTION, Confounds
from mfsgrp_cli.tables.tsv import tsv_bytes

NILEARN_STRATEGIES = ("simple", "scrubbing", "compcor")
COLUMN_SETS = {
    "motion": list(MOTION),
    "motion24": [
        name + end
        for name in MOTION
        for end in ("", "_derivative1", "_power2", "_derivative1_power2")
    ],
    "wm_csf": ["white_matter", "csf"],
}


def choose_confounds(table: Confounds, names: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """The columns that strategies and column names stand for, and the volumes those strategies censor."""
    columns: list[str] = []
    censored = np.empty(0, int)
    for name in names:
        if name in NILEARN_STRATEGIES:
            found, left_out = _nilearn_strategy(table, name)
            columns, censored = columns + found, np.union1d(censored, left_out)
        elif name == "all":
            columns += table.own
        elif name == "cosine":
            columns += [have for have in table.own if have.startswith("cosine")] or [name]
        else:
            columns += COLUMN_SETS.get(name, [name])
    return list(dict.fromkeys(map(table.resolve, columns))), censored


def _nilearn_strategy(table: Confounds, strategy: str) -> tuple[list[str], np.ndarray]:
    """nilearn reads only tables named and headed as today's fMRIPrep writes them, so it is given such a copy."""
    from nilearn.interfaces.fmriprep import load_confounds_strategy

    rows = np.column_stack(list(table.columns.values()))
    folder = (
        Path(tempfile.gettempdir()) / f"mfsgrp-{uuid.uuid4().hex}"
    )  # nilearn rewrites any "tsv" in the path
    folder.mkdir(mode=0o700)
    try:
        names = [name.lower() for name in table.columns]
        (folder / "sub-1_desc-confounds_timeseries.tsv").write_bytes(
            tsv_bytes(names, rows.tolist())
        )
        if table.path.with_suffix(".json").is_file():
            shutil.copyfile(
                table.path.with_suffix(".json"), folder / "sub-1_desc-confounds_timeseries.json"
            )
        try:
            with warnings.catch_warnings(action="ignore"):
                chosen, kept = load_confounds_strategy(
                    str(folder / "sub-1_desc-preproc_bold.nii.gz"), strategy, demean=False
                )
        except (ValueError, LookupError) as error:
            cause = " ".join(
                str(error)
                .replace(f"{folder}/sub-1_desc-confounds_timeseries", table.path.stem)
                .split()
            )
            raise InputError(
                f"{table.path}: lacks what the strategy {strategy!r} needs ({cause}). "
                "Use --confounds motion24, or name the columns it has."
            ) from None
    finally:
        shutil.rmtree(folder)
    return list(chosen.columns), np.empty(0, int) if kept is None else np.setdiff1d(
        np.arange(len(rows)), kept
    )
