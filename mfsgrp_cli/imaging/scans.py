"""Finding scans, and the mask, sidecar and confounds that belong to each."""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import read_json
from mfsgrp_cli.imaging import bids
from mfsgrp_cli.imaging.formats import Header, ScanFormat, format_of, scan_stem
from mfsgrp_cli.tables.series import is_plausible_tr


@dataclass(frozen=True)
class Scan:
    """One run: a 4D file, or a folder's 3D volumes in order."""

    source: Path  # the file, or the folder
    files: tuple[Path, ...]
    alone: bool = True  # whether it is the only scan found in its folder

    @property
    def name(self) -> str:
        return scan_stem(self.source)

    @property
    def folder(self) -> Path:
        return self.files[0].parent

    @property
    def sidecar(self) -> Path | None:
        return _first_present([self.folder / f"{scan_stem(self.files[0])}.json"])

    @property
    def mask(self) -> Path | None:
        """The brain mask that fMRIPrep wrote for this run and space."""
        stem = re.sub(
            r"_desc-[A-Za-z0-9]+_bold$",
            "_desc-brain_mask",
            re.sub(r"_preproc$", "_brainmask", self.name),
        )
        return _first_present(
            [self.folder / f"{stem}{end}" for end in (".nii.gz", ".nii") if stem != self.name]
        )

    def confounds(self, pattern: str | None = None) -> Path | None:
        """The table that `pattern` names in the scan's folder; else the one fMRIPrep, SPM or FSL left there."""
        if pattern is not None:
            return self._confounds_by_pattern(pattern)
        run, first = bids.run_name(self.name), scan_stem(self.files[0])
        names = [f"{run}_desc-confounds_{end}.tsv" for end in ("timeseries", "regressors")]
        names += [
            f"{run}_bold_confounds.tsv",
            *(f"{self.name}{end}" for end in ("_confounds.tsv", "_confounds.csv", ".par")),
        ]
        names += [
            f"rp_{first[i:]}.txt" for i in range(min(8, len(first)))
        ]  # SPM adds a letter at each step
        found = _first_present([self.folder / name for name in names])
        if found is None and self.alone and "sub" not in bids.entities(self.name):
            others = [
                path
                for kind in ("rp_*.txt", "*.par", "mc/*.par")
                for path in self.folder.glob(kind)
            ]
            return others[0] if len(others) == 1 else None
        return found

    def _confounds_by_pattern(self, pattern: str) -> Path:
        literal = self.folder / pattern.replace("{scan}", self.name)
        if os.path.lexists(literal):
            return literal
        search = Path(glob.escape(str(self.folder))) / pattern.replace(
            "{scan}", glob.escape(self.name)
        )
        found = sorted(glob.glob(str(search)))  # noqa: PTH207
        if len(found) != 1:
            raise InputError(
                f"{literal}: matches {len(found)} files. Make --confounds-file match one for each scan."
            )
        return Path(found[0])

    @property
    def format(self) -> ScanFormat[Any]:
        return format_of(self.files[0])

    def open(self) -> Header:
        """Its checked header."""
        return self.format.open(self)

    def repetition_time(self, header: Header, given: float | None) -> tuple[float | None, str]:
        """The TR in seconds and its source; or None and the reason."""
        if given is not None:
            return given, "option"
        stated = read_json(self.sidecar).get("RepetitionTime") if self.sidecar else None
        if stated is not None:
            if is_plausible_tr(stated):
                return float(stated), "sidecar"
            return None, f"the sidecar's TR of {stated!r} s is implausible"
        if header.time_step == 1:
            return None, "the header's TR is 1 s, which many tools write by default"
        if is_plausible_tr(header.time_step):
            return header.time_step, "header"
        return None, f"the header's TR of {header.time_step:g} s is implausible"


def _first_present(paths: list[Path]) -> Path | None:
    return next((path for path in paths if os.path.lexists(path)), None)
