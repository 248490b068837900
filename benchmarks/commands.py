"""Whole commands on two workers: start-up, a tuned fit, permutations, and resuming after a kill."""

import statistics
import subprocess
import sys
import time

from benchmarks.bench import MFSGRP, measure


def against_adelie(bench, paths, seconds):
    """adelie has no curvature penalty and cannot run these fits, so its side is the same number of bare paths."""
    if bench.adelie_path_seconds is None:
        return ""
    return (
        f"; {paths} adelie paths at 1e-3 on two cores would take "
        f"{paths * bench.adelie_path_seconds / 2 / seconds:.1f} times that"
    )


def run(bench):
    ours = statistics.median(measure(MFSGRP, "--help").seconds for _ in range(9))
    peer = statistics.median(
        measure(sys.executable, "-c", "import pandas").seconds for _ in range(9)
    )
    print(f"--help: {ours:.2f} s, {ours / peer:.1f} times `import pandas`")

    iq = ["--phenotypes", bench.phenotypes, "--target", "Full4 IQ", "--jobs", 2]
    seconds = statistics.median(
        bench.fit(*list(bench.iq_scans)[:300], *iq, "--test-size", 0.2)[0].seconds for _ in range(3)
    )
    print(
        f"One tuned fit on 300 scans: {seconds:.1f} s{against_adelie(bench, 42, seconds)}",
        flush=True,
    )
    cost, metrics = bench.fit(bench.nyu / "*/sfn*.1D", *iq, "--permutations", 99)
    print(
        f"99 permutations on {metrics.n_scans[0]} scans: {cost.seconds:.0f} s, {cost.megabytes:.0f} MB a worker"
        f"{against_adelie(bench, 100 * 105, cost.seconds)}"
    )

    age = [
        bench.pixar / "series",
        "--phenotypes",
        bench.pixar / "participants.tsv",
        "--target",
        "Age",
    ]
    age += ["--permutations", "19", "--jobs", "2"]
    whole, killed = bench.folder(), bench.folder()
    seconds = bench.fit(*age, into=whole)[0].seconds
    with subprocess.Popen(
        [MFSGRP, "fit", *age, "-o", killed], stderr=subprocess.DEVNULL
    ) as process:
        time.sleep(0.7 * seconds)
        process.kill()
    rerun = bench.fit(*age, into=killed)[0].seconds
    same = all(
        (whole / name).read_bytes() == (killed / name).read_bytes()
        for name in ("metrics.tsv", "predictions.tsv")
    )
    print(
        f"Killed at 70% of {seconds:.1f} s: the rerun took {rerun / seconds:.0%} of a whole "
        f"run; identical tables: {same}"
    )
