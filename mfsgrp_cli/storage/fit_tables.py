"""The tables of a fit folder: each column's stored name and type, in the order of the file.

These names are the format. Readers and users' scripts rely on them, so change none without a new
`FIT_FORMAT` and a migration.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from mfsgrp_cli.tables.tsv import Record, read_records, records_bytes, stream_records

# They follow all the older columns, which so keep their places.
_SINCE_FORMAT_3: dict[str, dict[str, type]] = {
    "metrics": {
        "extent": str,
        "focal_share": float,
        "replication": float,
        "selected_overlap": float,
        "selected_overlap_chance": float,
        "stability_regions": int,
    },
    "regions": {
        "evidence": float,
        "p_fwer": float,
        "q_fdr": float,
        "alone": float,
        "network": str,
        "among_first": float,
    },
}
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
        **_SINCE_FORMAT_3["metrics"],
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
        **_SINCE_FORMAT_3["regions"],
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
    "extent": {
        "target": str,
        "method": str,
        "set": str,
        "size": int,
        "gain": float,
        "warning": str,
    },
    "networks": {
        "target": str,
        "network": str,
        "n_regions": int,
        "evidence": float,
        "p_fwer": float,
    },
    "edges": {
        "target": str,
        "region_a": str,
        "region_b": str,
        "correlation": float,
        "p_fwer": float,
    },
    "patterns": {
        "target": str,
        "region": str,
        "features": str,
        "at": float,
        "change": float,
    },
}
_ONLY_WITH_ROWS = ("extent", "networks", "edges", "patterns")
# In these text columns n/a means missing. In the others it is a name like any other.
_OPTIONAL_TEXT = {"edges", "warning", "session", "scan", "reason", "group", "extent", "network"}
FEWEST_CURVE_POINTS = 101  # a point at each per cent of the domain
POINTS_PER_FUNCTION = 3  # so that the curves of a large basis are still drawn smoothly


def curve_point_count(basis_size: int) -> int:
    """The rows of one curve, in curves.tsv and patterns.tsv."""
    return max(FEWEST_CURVE_POINTS, POINTS_PER_FUNCTION * basis_size)


def table_files(tables: Mapping[str, Iterable[Record]]) -> dict[str, bytes]:
    """Every table's file, by its name."""
    files = {}
    for name, columns in TABLES.items():
        content = records_bytes(tables[name], list(columns))
        if name not in _ONLY_WITH_ROWS or content.count(b"\n") > 1:
            files[f"{name}.tsv"] = content
    return files


def read_table(folder: Path, name: str, version: int) -> list[Record]:
    """A table's rows, with None for what is missing, or is newer than the folder's `version`."""
    columns = TABLES[name]
    newer = _SINCE_FORMAT_3.get(name, {}) if version < 3 else {}
    stored = {column: kind for column, kind in columns.items() if column not in newer}
    rows = read_records(folder / f"{name}.tsv", stored)
    for row in rows:
        row |= dict.fromkeys(newer)
        for column in _OPTIONAL_TEXT.intersection(stored):
            if row[column] == "n/a":
                row[column] = None
    return rows


def stream_table(folder: Path, name: str) -> Iterator[Record]:
    """The rows of a table that may be too long to hold."""
    return stream_records(folder / f"{name}.tsv", TABLES[name])
