"""The decorator for compiled kernels. Its cache survives read-only install and home folders."""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    # Sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",  # division by zero gives infinity or NaN, and does not raise
    "nogil": True,  # a worker's other threads keep running
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call.

    The cache is beside the source, at home, in a private temporary folder, or nowhere.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found nowhere to write
        folder = _private_folder()
    if folder is None:
        return numba.njit(cache=False, **_OPTIONS)(function)
    vars(numba.config)["CACHE_DIR"] = str(folder)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    return numba.njit(cache=True, **_OPTIONS)(function)


def _private_folder() -> Path | None:
    """A temporary folder that no other user can write to: what is cached there is later run."""
    try:
        folder = Path(tempfile.gettempdir()) / f"mfsgrp-numba-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):  # Windows has no getuid
        return None
    is_ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
    open_to_others = found.st_mode & 0o077
    if is_ours and not open_to_others and os.access(folder, os.W_OK):
        return folder
    return None
