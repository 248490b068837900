"""Functional group lasso and elastic net for fMRI region series.

The public Python API is `MFGRegressor` and `group_path`. Both load on first use, so that the command starts
quickly. Everything else in the package is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"
__all__ = ["MFGRegressor", "__version__", "group_path"]

_HOMES = {"MFGRegressor": "models.estimator", "group_path": "solvers.path"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
