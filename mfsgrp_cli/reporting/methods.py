"""A methods paragraph written from the settings that a fit used, with its references."""

import re
from pathlib import Path
from typing import Any

from mfsgrp_cli.storage.fit_folder import FitFolder

_CITATIONS = {
    "mahzarnia2022": "Mahzarnia and Song, 2022",
    "tzourio2002": "Tzourio-Mazoyer et al., 2002",
    "zou2006": "Zou, 2006",
    "ledoit2004": "Ledoit and Wolf, 2004",
    "varoquaux2010": "Varoquaux et al., 2010",
    "holm1979": "Holm, 1979",
    "freedman1983": "Freedman and Lane, 1983",
    "meinshausen2010": "Meinshausen and Bühlmann, 2010",
}
_METHODS = {
    "lasso": "the multivariate functional group lasso (MFG-LASSO)",
    "enet": "the multivariate functional group elastic net (MFG-EN)",
    "ridge": "functional ridge regression",
    "ols": "minimum-norm functional least squares",
    "adaptive": "an adaptive MFG-LASSO weighted by the inverse norms of a first pass @zou2006",
}


def methods_text(fit: FitFolder) -> tuple[str, str]:
    """The paragraph, and the BibTeX entries of what it cites."""
    text = " ".join([*_data(fit), *_model(fit), *_validation(fit), *_inference(fit)])
    cited = [key for key in _CITATIONS if f"@{key}" in text]
    for key in cited:
        text = text.replace(f"@{key}", f"({_CITATIONS[key]})")
    entries = (
        (Path(__file__).parent / "templates/references.bib")
        .read_text(encoding="utf-8")
        .strip()
        .split("\n\n")
    )
    return text, "\n\n".join(
        entry for entry in entries if re.split(r"[{,]", entry)[1] in cited
    ) + "\n"


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _cleaning(cleaning: dict[str, Any] | None) -> list[str]:
    steps = {
        "DummyVolumes": "censoring the first {} volumes",
        "NonSteadyState": "censoring non-steady-state volumes",
        "FramewiseDisplacementThreshold": "censoring volumes with framewise displacement above {} mm",
        "Detrend": "linear detrending",
        "HighPass": "high-pass filtering at {} Hz",
        "LowPass": "low-pass filtering at {} Hz",
        "Confounds": "confound regression ({})",
    }
    given = {
        key: ", ".join(value) if isinstance(value, list) else value
        for key, value in (cleaning or {}).items()
    }
    done = [text.format(given[key]) for key, text in steps.items() if given.get(key)]
    return [f"The series were cleaned by {_joined(done)}."] if done else []


def _data(fit: FitFolder) -> list[str]:
    s, features, atlas = fit.settings, fit.provenance["features"], fit.provenance["atlas"]
    source = (
        " of the AAL atlas @tzourio2002"
        if atlas["source"] == "bundled"
        else f" of the {atlas['name']} atlas"
        if atlas["name"]
        else ""
    )
    samples = {
        m.target: f"{m.target} ({m.metrics['n_subjects']} subjects, {m.metrics['n_scans']} scans)"
        for m in fit.models
    }
    regions = sum(not row["dropped"] for row in fit.models[0].regions)
    splines = "cubic B-splines" if s["n_basis"] > 3 else "polynomials"
    basis = f"{s['n_basis']} {'Fourier functions' if s['basis'] == 'fourier' else splines}"
    averaged = ", averaged over each subject's runs" if s["split"] == "subject" else ""
    kinds = []
    if span := features["span"]:
        kinds.append(
            f"its series from {span[0]:g} to {span[1]:g} {features['time_unit']}, smoothed with {basis}"
        )
    if band := features["band"]:
        kinds.append(
            f"its log power spectrum from {band[0]:.2g} to {band[1]:.2g} Hz (three sine "
            f"tapers{averaged}), smoothed with {basis}"
        )
    if "connectivity" in features["kinds"]:
        kinds.append(
            "its row of the tangent-space connectome @varoquaux2010, from shrunk correlation "
            f"matrices @ledoit2004{averaged}, "
            "at the log-Euclidean mean of the training set"
        )
    return [
        f"We predicted {_joined(list(samples.values()))} from the mean fMRI series of {regions} regions{source}.",
        *_cleaning(fit.provenance["cleaning"]),
        "Each region was represented by "
        f"{'; and by '.join(kinds)}{', with equal total variance for each kind' if len(kinds) > 1 else ''}.",
    ]


def _model(fit: FitFolder) -> list[str]:
    s, methods = fit.settings, list(dict.fromkeys(model.method for model in fit.models))
    curved = s["n_curvatures"] > 1 and fit.provenance["features"]["kinds"] != ["connectivity"]
    lines = [
        "Treating each region as one functional predictor @mahzarnia2022, we fitted "
        f"{_joined([_METHODS[method] for method in methods])}"
        f"{', with a penalty on the curvature of the coefficient curves' if curved else ''}, "
        f"using mfsgrp {fit.provenance['versions']['mfsgrp']}.",
        {
            "region": "Regions were scaled to equal total variance.",
            "global": "All regions shared one scale.",
            "none": "Regions were not rescaled.",
        }[s["scale"]],
    ]
    if s["pair_hemispheres"] or s["region_groups"]:
        lines.append(
            f"{'Left and right partners' if s['pair_hemispheres'] else 'Predefined groups of regions'} "
            "entered or left the model together."
        )
    if names := fit.provenance["covariates"]:
        lines.append(f"We adjusted for {_joined(names)} without penalty.")
    tuned = [
        f"λ ({s['n_lambdas']} values down to {s['lambda_min_ratio']:g} of the largest"
        f"{'' if s['full_path'] else ', stopping once the validation error had risen'})"
    ] * any(m.selects for m in fit.models)
    tuned += ["the ridge penalty"] * ("ridge" in methods) + ["the curvature penalty"] * curved
    tuned += [f"α ({', '.join(f'{alpha:g}' for alpha in s['alpha'])}; 0 is the lasso)"] * (
        "enet" in methods
    )
    if tuned:
        lines.append(
            f"We tuned {_joined(tuned)} by {s['folds']}-fold cross-validation within each training set."
        )
    return lines


def _validation(fit: FitFolder) -> list[str]:
    s = fit.settings
    outer = f"{s['outer_folds'] or 5} outer folds"
    if s["leave_group_out"] or s["test_size"]:
        outer = (
            f"leaving out each value of {s['group']} in turn"
            if s["leave_group_out"]
            else f"one held-out set of {s['test_size']:.0%}"
        )
    unit = f"split by {s['group'] or 'subject'}, with each subject's predictions averaged"
    if s["split"] == "scan":
        leaked = any(model.metrics["n_leaked"] for model in fit.models)
        unit = "split by scan" + (
            ", so that the same subjects were on both sides and the errors do not apply to new subjects"
            * leaked
        )
    return [
        f"Errors come from {outer} (seed {s['seed']}), {unit}; all scaling, imputation and "
        "tuning used training rows only.",
        f"R² is the out-of-sample gain over {fit.baseline}. Its 95% interval, and that of the RMSE, "
        "are percentiles of 2,000 "
        f"bootstrap resamples of the held-out {fit.models[0].metrics['resampled']}, with the fitted models held fixed.",
        "The reported regions come from tuning and fitting once more on all subjects.",
    ]


def _inference(fit: FitFolder) -> list[str]:
    s, lines = fit.settings, []
    if s["permutations"]:
        what = (
            "the residuals of the covariates-only model @freedman1983"
            if fit.provenance["covariates"]
            else "the scores"
        )
        within = f" within {s['group']}" if s["group"] else ""
        holm = (
            f", and were corrected over {len(fit.models)} tests @holm1979"
            if len(fit.models) > 1
            else ""
        )
        lines.append(
            f"P-values come from repeating the whole nested procedure on {s['permutations']} permutations of "
            f"{what} among subjects{within}{holm}."
        )
    if s["stability"]:
        lines.append(
            f"A region was called stable if it was among the first {s['stability_regions']} to enter in at least "
            f"{s['stability_threshold']:.0%} of {s['stability']} half-samples of the subjects @meinshausen2010, "
            "in a model that beat its baseline."
        )
    return lines
