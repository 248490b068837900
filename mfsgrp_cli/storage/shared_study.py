"""Handing a study to workers through files that each maps into memory, so tasks stay small."""

import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.models.folds import FoldMaker
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.registry import PREDICTORS


@dataclass(frozen=True, kw_only=True)
class SharedStudy:
    """Where a study lies, and how a worker should prepare and keep its folds."""

    folder: Path
    options: Options
    cache_bytes: int

    def fold_maker(self) -> FoldMaker:
        return _open(self)


@contextmanager
def shared_study(study: Study, folder: Path, *, tidy: bool) -> Iterator[None]:
    """Save the arrays; with `tidy`, remove them and those of killed runs afterwards."""
    for field, value in vars(study).items():
        if isinstance(value, dict):
            for key, array in value.items():
                _save(folder / f"{field}.{key}.npy", array)
        elif value is not None:
            _save(folder / f"{field}.npy", value)
    yield
    _open.cache_clear()
    if tidy:
        for stale in folder.parent.glob("study-*"):
            shutil.rmtree(stale, ignore_errors=True)


def _save(path: Path, array: np.ndarray) -> None:
    if not path.exists():  # another shard may have been first
        stream = io.BytesIO()
        np.save(stream, array, allow_pickle=False)
        write_bytes(path, stream.getbuffer())


@lru_cache(maxsize=1)
def _open(shared: SharedStudy) -> FoldMaker:
    arrays = {}
    dictionaries: dict[str, dict[str, np.ndarray]] = {"predictors": {}, "per_row": {}}
    for path in shared.folder.glob("*.npy"):
        array = np.asarray(np.load(path, mmap_mode="r"))
        field, _, key = path.stem.partition(".")
        if key:
            dictionaries[field][key] = array
        else:
            arrays[field] = array
    if "subjects" not in arrays:
        raise InputError(
            f"{shared.folder}: a worker cannot see this folder. "
            "Put -o on a file system that all nodes share."
        )
    found = dictionaries["predictors"]
    in_order = {kind: found[kind] for kind in PREDICTORS if kind in found}
    study = Study(predictors=in_order, per_row=dictionaries["per_row"], **arrays)
    return FoldMaker(study, shared.options, shared.cache_bytes)
