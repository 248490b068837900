"""Confound tables from fMRIPrep, SPM, FSL or a plain file, under today's fMRIPrep column names."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, suggestion
from mfsgrp_cli.tables.matrix import read_matrix
from mfsgrp_cli.tables.text import plain_name

MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
HEAD_RADIUS_MM = 50

_EXPANDED = (*MOTION, "white_matter", "csf", "global_signal")
_NEW_NAMES = {
    plain_name(name): name for name in (*_EXPANDED, "std_dvars", "framewise_displacement")
}
_NEW_NAMES |= {
    "x": "trans_x",
    "y": "trans_y",
    "z": "trans_z",
    "wm": "white_matter",
    "global": "global_signal",
}
_NEW_NAMES |= {"fd": "framewise_displacement"}
_NEW_PREFIXES = {
    "acompcor": "a_comp_cor_",
    "tcompcor": "t_comp_cor_",
    "cosine": "cosine",
    "nonsteadystateoutlier": "non_steady_state_outlier",
}


@dataclass
class Confounds:
    """A column for each confound and a row for each volume."""

    path: Path
    columns: dict[str, np.ndarray]  # those of the file, then derivatives and squares that it lacked
    own: list[str]  # the names of those in the file

    def resolve(self, name: str) -> str:
        """A column's current name, from any spelling of it."""
        known = {plain_name(have): have for have in self.columns}
        if (found := known.get(plain_name(_modern(name)))) is None:
            raise InputError(
                f"{self.path}: no confound column {name!r}. {suggestion(name, self.own)}"
            )
        return found

    def values(self, name: str) -> np.ndarray:
        """A column without gaps. One made of differences has no first value, and takes its second."""
        values = self.columns[self.resolve(name)].copy()
        if np.isnan(values[0]) and re.search(
            r"deriv|dvars|displacement|rmsd|diff|_dt", self.resolve(name), re.I
        ):
            values[0] = values[min(1, len(values) - 1)]
        if np.isnan(values).any():
            raise InputError(
                f"{self.path}: the column {name!r} has no value for volume {np.isnan(values).argmax() + 1}. "
                "Fill the gap, or leave this confound out."
            )
        return values

    def displacement(self) -> np.ndarray | None:
        """Framewise displacement in mm, NaN at the first volume; from the six parameters if need be (Power's)."""
        if "framewise_displacement" in self.columns:
            return self.columns["framewise_displacement"]
        if not all(name in self.columns for name in MOTION):
            return None
        steps = np.abs(np.diff([self.columns[name] for name in MOTION], prepend=np.nan))
        return steps[:3].sum(axis=0) + HEAD_RADIUS_MM * steps[3:].sum(axis=0)

    def non_steady(self) -> np.ndarray:
        """The volumes that fMRIPrep marked as not yet in a steady state."""
        marks = [
            values
            for name, values in self.columns.items()
            if name.startswith("non_steady_state_outlier")
        ]
        return np.flatnonzero(np.nansum(marks, axis=0))


def read_confounds(path: Path, volumes: int) -> Confounds:
    """Read the table of a scan with so many volumes."""
    matrix = read_matrix(path)
    if len(matrix.values) != volumes:
        raise InputError(
            f"{path}: {len(matrix.values)} rows for a scan of {volumes} volumes. Use this scan's own table, "
            "and if volumes were removed from the scan remove their rows too."
        )
    names = matrix.header or _unnamed_columns(path, matrix.values.shape[1])
    columns = {}
    for i, name in enumerate(map(_modern, names)):
        if name in columns:
            raise InputError(f"{path}: more than one column is named {name!r}. Rename all but one.")
        if name and i not in matrix.text:
            columns[name] = matrix.values[:, i]
    own = list(columns)
    for name in [name for name in _EXPANDED if name in columns]:
        change = np.diff(columns[name], prepend=np.nan)
        columns.setdefault(f"{name}_derivative1", change)
        columns.setdefault(f"{name}_power2", columns[name] ** 2)
        columns.setdefault(f"{name}_derivative1_power2", change**2)
    return Confounds(path, columns, own)


def _modern(name: str) -> str:
    key = plain_name(name)
    numbered = re.fullmatch(r"([a-z]+)([0-9]+)", key)
    if numbered and numbered[1] in _NEW_PREFIXES:
        return _NEW_PREFIXES[numbered[1]] + numbered[2]
    return _NEW_NAMES.get(key, name)


def _unnamed_columns(path: Path, count: int) -> list[str]:
    """SPM writes translations first and FSL rotations first; only the file's name tells them apart."""
    name = path.name.lower()
    if count == 6 and (name.startswith("rp_") or "spm" in name):
        return list(MOTION)
    if count == 6 and (name.endswith(".par") or "mcf" in name):
        return [*MOTION[3:], *MOTION[:3]]
    return [f"column_{i + 1}" for i in range(count)]
