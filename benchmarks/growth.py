"""How a nested `fit` on one worker grows with the scans, the regions and the volumes."""

import numpy as np
import pandas as pd

from benchmarks.bench import planted_score, read_1d

# For each predictor: the scans, and how many times the real regions and volumes are tiled.
CASES = {
    "time": [(200, 1, 1), (2000, 1, 1), (200, 10, 1), (200, 1, 10)],
    "connectivity": [(200, 1, 1), (200, 2, 1)],
}


def write_study(folder, real, *, scans, regions, volumes):
    """Larger studies are tiled from NYU runs, each shifted in time at random.

    Three regions carry the score. Returns the arguments that fit it.
    """
    random = np.random.default_rng(0)

    def tile():
        return np.roll(real[random.integers(len(real))], random.integers(172), axis=0)

    def scan():
        return np.block([[tile() for _ in range(regions)] for _ in range(volumes)])

    series = np.array([scan() for _ in range(scans)])
    header = "\t".join(f"r{j}" for j in range(series.shape[2]))
    for i, values in enumerate(series):
        path = folder / f"sub-{i}_timeseries.tsv"
        np.savetxt(path, values, fmt="%.6f", delimiter="\t", header=header, comments="")
    score, _ = planted_score(series, random)
    table = folder / "participants.csv"
    pd.DataFrame({"id": range(scans), "score": score}).to_csv(table)
    return [folder, "--phenotypes", table, "--target", "score", "--tr", 2, "--jobs", 1]


def run(bench):
    real = np.array([read_1d(path) for path in bench.iq_scans])
    for features, sizes in CASES.items():
        costs = []
        for scans, regions, volumes in sizes:
            study = write_study(bench.folder(), real, scans=scans, regions=regions, volumes=volumes)
            cost, _ = bench.fit(*study, "--features", features)
            costs.append(cost)
            print(
                f"{features}, {scans} scans × {116 * regions} regions × {172 * volumes} volumes: "
                f"{cost.seconds:.0f} s (×{cost.seconds / costs[0].seconds:.1f}), "
                f"{cost.megabytes:.0f} MB (×{cost.megabytes / costs[0].megabytes:.1f})",
                flush=True,
            )
