"""The rows and columns that come from looking at a target's regions one at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from mfsgrp_cli.cohort.cohort import Cohort
from mfsgrp_cli.inference.evidence import Evidence
from mfsgrp_cli.inference.results import ByRegion
from mfsgrp_cli.models.nested import pool
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.reporting.results.rows import curve_points, rounded
from mfsgrp_cli.tables.tsv import Record

DIGITS = 6  # in the long tables


def region_columns(
    cohort: Cohort, target: Target, found: ByRegion, split: str
) -> dict[str, Record]:
    """Of regions.tsv, by region."""
    evidence = found.evidence
    scored = pool(cohort.study, target.y, found.alone, split)
    columns = {}
    for j, name in enumerate(cohort.regions):
        columns[name] = {
            "evidence": evidence.regions[j],
            "p_fwer": evidence.p_fwer[j],
            "q_fdr": evidence.q_fdr[j],
            "alone": target.outcome.statistic(replace(scored, predicted=scored.predicted[:, j])),
        }
    return columns


def networks(cohort: Cohort, target: str, evidence: Evidence) -> Iterator[Record]:
    numbers = cohort.network_numbers
    for k, name in enumerate(cohort.network_names):
        yield {
            "target": target,
            "network": name,
            "n_regions": int(np.sum(numbers == k)),
            "evidence": evidence.networks[k],
            "p_fwer": evidence.network_p_fwer[k],
        }


def edges(cohort: Cohort, target: str, evidence: Evidence) -> Iterator[Record]:
    """Every connection, once. There are none without a connectome."""
    values = zip(evidence.edge_correlations.tolist(), evidence.edge_p_fwer.tolist(), strict=True)
    for (correlation, p), (a, b) in zip(values, combinations(cohort.regions, 2), strict=False):
        yield {
            "target": target,
            "region_a": a,
            "region_b": b,
            "correlation": rounded(correlation, DIGITS),
            "p_fwer": rounded(p, DIGITS),
        }


def patterns(cohort: Cohort, target: str, evidence: Evidence) -> Iterator[Record]:
    """Every region's curve, for each kind that has curves."""
    for kind, places, heights in curve_points(evidence.pattern, cohort.training.recipe):
        for name, own in zip(cohort.regions, heights.tolist(), strict=True):
            label = {"target": target, "region": name, "features": kind}
            for at, height in zip(places, own, strict=True):
                yield label | {"at": at, "change": rounded(height, DIGITS)}
