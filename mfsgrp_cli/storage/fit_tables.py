"""The tables of a fit folder: each column's stored name and type, in the order of the file.

These names are the format. Readers and users' scripts rely on them, so change none without a new
`FIT_FORMAT` and a migration.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mfsgrp_cli.tables.tsv import Record, read_records, records_bytes

TABLES: dict[str, dict[str, type]] = {
    "metrics": {
        "target": str,
        "method": str,
        "rmse": float,
        "baseline_rmse": float,
        "r2": float,
        "n_subjects": int,
        "n_scans": int,
        "n_selected": int,
        "p_value": float,
        "p_holm": float,
        "rmse_low": float,
        "rmse_high": float,
        "r2_low": float,
        "r2_high": float,
        "observed_min": float,
        "observed_max": float,
        "test_sd": float,
        "n_scored": int,
        "n_zero": int,
        "n_permutations": int,
        "n_stable": int,
        "n_leaked": int,
        "n_unconverged": int,
        "false_stable_bound": float,
        "lambda": float,
        "lambda_der": float,
        "alpha": float,
        "worst_gap": float,
        "converged": bool,
        "edges": str,
        "split": str,
        "resampled": str,
        "verdict": str,
        "model": str,
        "warning": str,
    },
    "predictions": {
        "target": str,
        "method": str,
        "subject": str,
        "fold": int,
        "observed": float,
        "predicted": float,
        "baseline": float,
        "session": str,
        "scan": str,
        "warning": str,
    },
    "regions": {
        "target": str,
        "method": str,
        "region": str,
        "norm": float,
        "selected": bool,
        "frequency": float,
        "stable": bool,
        "contribution": float,
        "dropped": bool,
        "group": str,
        "warning": str,
    },
    "tuning": {
        "target": str,
        "method": str,
        "alpha": float,
        "freedom": float,
        "lambda_ratio": float,
        "rmse": float,
        "chosen": bool,
        "warning": str,
    },
    "path": {
        "target": str,
        "method": str,
        "region": str,
        "lambda_ratio": float,
        "scaled_norm": float,
        "warning": str,
    },
    "curves": {
        "target": str,
        "method": str,
        "region": str,
        "features": str,
        "at": float,
        "coefficient": float,
        "warning": str,
    },
    "permutations": {
        "target": str,
        "method": str,
        "permutation": int,
        "r2": float,
        "warning": str,
    },
    "inputs": {
        "file": str,
        "subject": str,
        "used": bool,
        "reason": str,
        "volumes": int,
        "volumes_kept": int,
        "n_regions_missing": int,
        "tr": float,
        "mean_fd": float,
        "tsnr": float,
    },
}
# In these text columns n/a means missing. In the others it is a name like any other.
_OPTIONAL_TEXT = {"edges", "warning", "session", "scan", "reason", "group"}


def table_files(tables: Mapping[str, Sequence[Record]]) -> dict[str, bytes]:
    """Every table's file, by its name."""
    files = {}
    for name, columns in TABLES.items():
        files[f"{name}.tsv"] = records_bytes(tables[name], list(columns))
    return files


def read_table(folder: Path, name: str) -> list[Record]:
    """A table's rows, with None for what is missing."""
    rows = read_records(folder / f"{name}.tsv", TABLES[name])
    for column in _OPTIONAL_TEXT.intersection(TABLES[name]):
        for row in rows:
            if row[column] == "n/a":
                row[column] = None
    return rows
