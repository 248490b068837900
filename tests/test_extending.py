"""An extension is one new file and one line in the registry, and then works in every command.

The extensions are the files of tests/toys and the examples of docs/architecture.md. Each starts
with two comments: its place in the package, and its registry with its line.
"""

import json
import os
import re
import shutil
import subprocess

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from helpers import CODES, MFSGRP, QUICK, REGIONS, ROOT, aal_grid, table
from scipy import signal

SUBJECTS = [f"sub-{number:02}" for number in range(1, 61)]
TRAINING = 48  # the other subjects are new to the model
PLANTED = 4  # the region that carries the score


class Copy:
    """A copy of the package with extensions installed, and a folder to run it in."""

    def __init__(self, folder, sources):
        self.folder = folder
        package = shutil.copytree(ROOT / "mfsgrp_cli", folder / "code/mfsgrp_cli")
        registry = (package / "registry.py").read_text()
        for source in sources:
            place, name, line = re.match(r"# (.+)\n# (\w+): (.+)\n", source).groups()
            assert not (package / place).exists()
            (package / place).write_text(source)
            end = registry.index("\n)", registry.index(f"\n{name}:"))
            registry = f"{registry[:end]}\n    {line}{registry[end:]}"
        (package / "registry.py").write_text(registry)

    def run(self, command, *more):
        ran = subprocess.run(
            [*MFSGRP, *command.split(), *more],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.folder / "code")},
            capture_output=True,
            text=True,
        )
        assert ran.returncode == 0, ran.stderr
        return ran.stdout + ran.stderr

    def series_path(self, subject, suffix):
        path = (
            self.folder / ("old" if subject < TRAINING else "new") / f"{SUBJECTS[subject]}{suffix}"
        )
        path.parent.mkdir(exist_ok=True)
        return path

    def write_scores(self, scores):
        participants = pd.DataFrame({"participant_id": SUBJECTS, "score": scores})
        participants.to_csv(self.folder / "participants.tsv", sep="\t", index=False)

    def strongest_region(self):
        regions = table(self.folder / "fit/regions.tsv")
        return regions.region[regions.contribution.idxmax()]


@pytest.fixture
def noise():
    """(subjects, volumes, regions)."""
    return np.random.default_rng(0).normal(size=(len(SUBJECTS), 200, len(REGIONS)))


def test_a_toy_predictor_and_a_toy_format(tmp_path, noise):
    copy = Copy(tmp_path, [path.read_text() for path in sorted(ROOT.glob("tests/toys/*.py"))])
    persistence = np.random.default_rng(1).uniform(0, 0.9, len(SUBJECTS))
    copy.write_scores(persistence)
    for subject, values in enumerate(noise):
        values[:, PLANTED] = signal.lfilter([1], [1, -persistence[subject]], values[:, PLANTED])
        content = {"regions": REGIONS, "tr": 0.8, "rows": values.tolist()}
        copy.series_path(subject, ".rows.json").write_text(json.dumps(content))

    assert "autocorrelation" in copy.run("fit --help")
    fit = "fit old --phenotypes participants.tsv --target score --features autocorrelation"
    assert "TR: 0.8 s" in copy.run(f"{fit} --jobs 2 -o fit", *QUICK)
    assert copy.strongest_region() == REGIONS[PLANTED]
    assert list(table(tmp_path / "fit/metrics.tsv").verdict) == ["better"]
    assert set(table(tmp_path / "fit/curves.tsv")["at"]) >= {1, 8}

    copy.run("report fit --dpi 50 -o report")
    mask = nib.load(tmp_path / "report/score/lasso/mask.nii").get_fdata()
    assert mask[aal_grid(1)[0] == CODES[PLANTED]].all()
    assert (tmp_path / "report/score/lasso/figures/curves_autocorrelation.png").exists()
    assert "represented by its autocorrelation" in (tmp_path / "report/methods.txt").read_text()

    copy.run("predict fit/models/score_lasso.npz new -o new.tsv")
    predicted = table(tmp_path / "new.tsv")
    assert list(predicted.subject) == SUBJECTS[TRAINING:]
    np.testing.assert_allclose(predicted.predicted, persistence[TRAINING:], atol=0.25)


def test_the_examples_of_the_manual(tmp_path, noise):
    page = (ROOT / "docs/architecture.md").read_text()
    copy = Copy(tmp_path, re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    grades = np.random.default_rng(1).integers(1, 4, len(SUBJECTS))
    copy.write_scores(np.array(["Mild", "Moderate", "Severe"])[grades - 1])
    noise[:, :, PLANTED] *= 2.0 ** grades[:, None]
    noise[-1, :, PLANTED] *= 1e6  # the fold step must hold this new subject to the training range
    grades[-1] = 3
    for subject, values in enumerate(noise):
        np.savez(copy.series_path(subject, ".series.npz"), series=values)

    fit = "fit old --phenotypes participants.tsv --target score --features amplitude --method half"
    copy.run(f"{fit} --permutations 2 --stability 2 --jobs 1 -o fit", *QUICK)
    (metrics,) = table(tmp_path / "fit/metrics.tsv").itertuples()
    assert (metrics.alpha, metrics.observed_min, metrics.observed_max) == (0.5, 1, 3)
    assert copy.strongest_region() == f"region_{PLANTED + 1}"

    copy.run("report fit --dpi 50 -o report")
    assert "Half-and-half" in (tmp_path / "report/index.html").read_text()

    copy.run("predict fit/models/score_half.npz new -o new.tsv")
    np.testing.assert_allclose(table(tmp_path / "new.tsv").predicted, grades[TRAINING:], atol=0.4)
