"""How a nested `fit` on one worker grows with the scans, the regions and the volumes."""

import numpy as np
import pandas as pd

from benchmarks.bench import planted_score, read_1d


def write_study(folder, real, scans, regions, volumes):
    """Larger studies are tiled from NYU runs, each shifted in time at random. Three regions carry the score."""
    random = np.random.default_rng(0)

    def tile():
        return np.roll(real[random.integers(len(real))], random.integers(172), axis=0)

    series = np.array(
        [np.block([[tile() for _ in range(regions)] for _ in range(volumes)]) for _ in range(scans)]
    )
    header = "\t".join(f"r{j}" for j in range(series.shape[2]))
    for i, values in enumerate(series):
        np.savetxt(
            folder / f"sub-{i}_timeseries.tsv", values, "%.6f", "\t", header=header, comments=""
        )
    pd.DataFrame({"id": range(scans), "score": planted_score(series, random)[0]}).to_csv(
        folder / "participants.csv"
    )
    return [
        folder,
        "--phenotypes",
        folder / "participants.csv",
        "--target",
        "score",
        "--tr",
        2,
        "--jobs",
        1,
    ]


def run(bench):
    real = np.array([read_1d(path) for path in bench.iq_scans])
    cases = {
        "time": [(200, 1, 1), (2000, 1, 1), (200, 10, 1), (200, 1, 10)],
        "connectivity": [(200, 1, 1), (200, 2, 1)],
    }
    for features, sizes in cases.items():
        costs = []
        for scans, regions, volumes in sizes:
            costs.append(
                cost := bench.fit(
                    *write_study(bench.folder(), real, scans, regions, volumes),
                    "--features",
                    features,
                )[0]
            )
            print(
                f"{features}, {scans} scans × {116 * regions} regions × {172 * volumes} volumes: {cost.seconds:.0f} s "
                f"(×{cost.seconds / costs[0].seconds:.1f}), {cost.megabytes:.0f} MB "
                f"(×{cost.megabytes / costs[0].megabytes:.1f})",
                flush=True,
            )
