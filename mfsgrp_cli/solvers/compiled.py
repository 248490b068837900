"""The decorator for compiled kernels, with a cache that survives read-only install and home folders."""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "nogil": True,
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call; cache beside the source, at home, in a private temporary folder, or not at all."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found nowhere to write
        folder = _private_folder()
    if folder is not None:
        vars(numba.config)["CACHE_DIR"] = os.environ["NUMBA_CACHE_DIR"] = str(folder)
    return numba.njit(cache=folder is not None, **_OPTIONS)(function)


def _private_folder() -> Path | None:
    """A temporary folder that no other user can write to: what is cached there is later executed."""
    try:
        folder = Path(tempfile.gettempdir()) / f"mfsgrp-numba-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):
        return None
    private = (
        stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    )
    return folder if private and os.access(folder, os.W_OK) else None
