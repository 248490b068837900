"""Planted and shuffled scores on the NYU series: what comes back stable, and how often noise is called a finding."""

import numpy as np
import pandas as pd

from benchmarks.bench import planted_score, read_1d

PLANTED_TRIALS, NULL_TRIALS = 10, 40


def run(bench):
    paths, folder = sorted(bench.nyu.glob("*/sfn*rest_1_*.1D")), bench.folder()
    series, random = np.array([read_1d(path) for path in paths]), np.random.default_rng(0)
    trials = {f"planted{i}": planted_score(series, random) for i in range(PLANTED_TRIALS)}
    scores = {name: score for name, (score, _) in trials.items()}
    scores |= {
        f"null{i}": random.permutation(scores[f"planted{i % PLANTED_TRIALS}"])
        for i in range(NULL_TRIALS)
    }
    pd.DataFrame(scores, pd.Index([path.parent.name for path in paths], name="id")).to_csv(
        folder / "scores.csv"
    )
    targets = [f"--target={name}" for name in scores]
    _, metrics = bench.fit(
        *paths, "--phenotypes", folder / "scores.csv", *targets, "--stability", 100, into=folder
    )
    regions = pd.read_csv(folder / "regions.tsv", sep="\t")
    stable = {name: np.flatnonzero(rows.stable) for name, rows in regions.groupby("target")}
    found = sum(np.isin(planted, stable[name]).sum() for name, (_, planted) in trials.items())
    print(
        f"Planted: {found} of {3 * PLANTED_TRIALS} stable, with "
        f"{metrics.n_stable[:PLANTED_TRIALS].sum() - found} false; "
        f"R² {metrics.r2[:PLANTED_TRIALS].min():.2f} to {metrics.r2[:PLANTED_TRIALS].max():.2f}"
    )
    null = metrics[PLANTED_TRIALS:]
    print(
        f"Shuffled, {NULL_TRIALS} trials: {sum(null.verdict == 'better')} called better, "
        f"{null.n_stable.sum()} regions stable, "
        f"{sum(regions.frequency[regions.target.isin(null.target)] >= 0.6)} with a frequency of 0.6 or more"
    )
