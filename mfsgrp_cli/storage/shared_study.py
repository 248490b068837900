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
from mfsgrp_cli.models.study import Study
from mfsgrp_cli.registry import PREDICTORS


@dataclass(frozen=True)
class SharedStudy:
    """Where a study lies, and how a worker should prepare and keep its folds."""

    folder: Path
    scale: str
    cache_bytes: int

    def fold_maker(self) -> FoldMaker:
        return _open(self)


@contextmanager
def shared_study(study: Study, folder: Path, tidy: bool) -> Iterator[None]:
    """Save the arrays; with `tidy`, remove them and those of killed runs afterwards."""
    arrays = {
        name: array
        for name, array in (vars(study) | study.predictors).items()
        if isinstance(array, np.ndarray)
    }
    for name, array in arrays.items():
        if not (folder / f"{name}.npy").exists():
            stream = io.BytesIO()
            np.save(stream, array, allow_pickle=False)
            write_bytes(folder / f"{name}.npy", stream.getbuffer())
    yield
    _open.cache_clear()
    for stale in folder.parent.glob("study-*") if tidy else ():
        shutil.rmtree(stale, ignore_errors=True)


@lru_cache(maxsize=1)
def _open(shared: SharedStudy) -> FoldMaker:
    arrays = {
        path.stem: np.asarray(np.load(path, mmap_mode="r")) for path in shared.folder.glob("*.npy")
    }
    if "subjects" not in arrays:
        raise InputError(
            f"{shared.folder}: a worker cannot see this folder. Put -o on a file system that all nodes share."
        )
    predictors = {kind: arrays.pop(kind) for kind in PREDICTORS if kind in arrays}
    return FoldMaker(Study(predictors=predictors, **arrays), shared.scale, shared.cache_bytes)
