"""BIDS names, and choosing one preprocessed MNI series a run from an fMRIPrep folder."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.imaging.formats import scan_stem
from mfsgrp_cli.tables.ids import id_key

_PREPROCESSED = re.compile(r"_desc-preproc_bold$|_bold_space-[A-Za-z0-9]+_preproc$")
_FLAGS = {"sub": "--subject", "ses": "--session", "task": "--task", "space": "--space"}


def entities(name: str) -> dict[str, str]:
    """The key-value pairs of a BIDS name."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([A-Za-z0-9+]+)", name))


def is_preprocessed(path: Path) -> bool:
    """Whether fMRIPrep would give this name to a preprocessed run."""
    return _PREPROCESSED.search(scan_stem(path)) is not None


def is_mni(space: str) -> bool:
    """Whether a BIDS space is a variant of MNI space. SPM's is called IXI549Space."""
    return space.upper().startswith(("MNI", "IXI549", "ICBM152"))


def run_name(stem: str) -> str:
    """The part of a name that all of one run's derivatives share."""
    return re.sub(r"_(space|res|den|cohort|desc|echo)-[A-Za-z0-9+]+|_bold|_preproc$", "", stem)


def _variant(path: Path) -> str:
    found = entities(path.name)
    return ":".join(
        [
            found.get("space", "native"),
            *(f"{k}-{found[k]}" for k in ("cohort", "res") if k in found),
        ]
    )


def filter_scans(paths: list[Path], wanted: Mapping[str, Sequence[str]]) -> list[Path]:
    """The scans whose `sub`, `ses`, `task` and `space` are among those wanted. No values means any."""
    for key, values in wanted.items():
        if not values:
            continue
        have = {
            path: _variant(path)
            if key == "space"
            else entities("_".join(path.parts[-4:])).get(key, "")
            for path in paths
        }
        chosen = set()
        for value in values:
            exact = [
                path
                for path in paths
                if id_key(have[path]) == id_key(value.removeprefix(f"{key}-"))
            ]
            found = exact or [
                path for path in paths if key == "space" and have[path].startswith(f"{value}:")
            ]
            if not found:
                choices = listing(sorted(set(have.values()) - {""}), 12) or "none"
                raise InputError(
                    f"No scan matches {_FLAGS[key]} {value}. The scans have: {choices}."
                )
            chosen.update(found)
        paths = [path for path in paths if path in chosen]
    return paths


def one_series_a_run(paths: list[Path]) -> list[Path]:
    """Each run's MNI version. A run that has none keeps another, so that it fails by name."""
    runs: dict[Path, list[Path]] = {}
    for path in paths:
        runs.setdefault(path.with_name(run_name(scan_stem(path))), []).append(path)
    chosen = []
    for versions in runs.values():
        standard = [path for path in versions if is_mni(_variant(path))]
        if len(options := sorted({_variant(path) for path in standard})) > 1:
            raise InputError(
                f"{versions[0].parent}: a run is here in several MNI spaces or resolutions. Choose one with "
                + " or ".join(f"--space {option}" for option in options)
                + "."
            )
        # An optimally combined image has no echo label, and stands for its echoes.
        chosen.append(
            min(
                standard or versions,
                key=lambda path: ("echo" in entities(path.name), "space-" not in path.name),
            )
        )
    return chosen
