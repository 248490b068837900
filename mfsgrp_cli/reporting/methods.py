"""A methods paragraph written from the settings that a fit used."""

from collections.abc import Sequence
from typing import Any

from mfsgrp_cli.cohort.atlas import BUNDLED, AtlasRecord
from mfsgrp_cli.defaults import DEFAULTS
from mfsgrp_cli.errors import joined
from mfsgrp_cli.features.bases import CUBIC
from mfsgrp_cli.features.kinds import CurveKind
from mfsgrp_cli.models.evaluation import BOOTSTRAP_DRAWS
from mfsgrp_cli.models.methods import METHODS, Method
from mfsgrp_cli.reporting import region_methods
from mfsgrp_cli.reporting.references import with_references
from mfsgrp_cli.storage.fit_folder import FitFolder
from mfsgrp_cli.tables.sidecar import CleaningKey

_CLEANING_STEPS = {
    CleaningKey.DUMMY_VOLUMES: "censoring the first {} volumes",
    CleaningKey.NON_STEADY_STATE: "censoring non-steady-state volumes",
    CleaningKey.FD_THRESHOLD: "censoring volumes with framewise displacement above {} mm",
    CleaningKey.DETREND: "linear detrending",
    CleaningKey.HIGH_PASS: "high-pass filtering at {} Hz",
    CleaningKey.LOW_PASS: "low-pass filtering at {} Hz",
    CleaningKey.CONFOUNDS: "confound regression ({})",
}
_SCALES = {
    "region": "Regions were scaled to equal total variance.",
    "global": "All regions shared one scale.",
    "none": "Regions were not rescaled.",
}


def methods_text(fit: FitFolder) -> tuple[str, str]:
    """The paragraph, and the BibTeX entries of what it cites."""
    methods = [METHODS[name] for name in dict.fromkeys(model.method for model in fit.models)]
    sentences = [  # one that does not apply is None
        _sample(fit),
        _cleaning(fit.provenance.cleaning or {}),
        _predictors(fit),
        _fitted(fit, methods),
        _SCALES[fit.settings["scale"]],
        _groups(fit),
        _adjustment(fit),
        _tuning(fit, methods),
        _errors(fit),
        _intervals(fit),
        "The reported regions come from tuning and fitting once more on all subjects.",
        _permutations(fit),
        *region_methods.sentences(fit),
        _stability(fit),
    ]
    return with_references(" ".join(filter(None, sentences)))


def _sample(fit: FitFolder) -> str:
    samples = {}
    for model in fit.models:
        size = f"{model.metrics['n_subjects']} subjects, {model.metrics['n_scans']} scans"
        samples[model.target] = f"{model.target} ({size})"
    regions = sum(not row["dropped"] for row in fit.models[0].regions)
    return (
        f"We predicted {joined(list(samples.values()))} from the mean fMRI series of "
        f"{regions} regions{_of_atlas(fit.provenance.atlas)}."
    )


def _of_atlas(atlas: AtlasRecord) -> str:
    if atlas.source == BUNDLED:
        return " of the AAL atlas @tzourio2002"
    if atlas.name:
        return f" of the {atlas.name} atlas"
    return ""


def _cleaning(cleaning: dict[str, Any]) -> str | None:
    done = []
    for key, words in _CLEANING_STEPS.items():
        value = cleaning.get(key)
        if isinstance(value, list):
            value = ", ".join(value)
        if value:
            done.append(words.format(value))
    if not done:
        return None
    return f"The series were cleaned by {joined(done)}."


def _predictors(fit: FitFolder) -> str:
    settings = fit.settings
    provenance = fit.provenance
    shared = {
        "basis": _basis(settings["basis"], settings["n_basis"]),
        "averaged": ", averaged over each subject's runs" if settings["split"] == "subject" else "",
        "time_unit": provenance.time_unit,
    }
    clauses = []
    for kind in provenance.kinds:
        start, end = provenance.domains.get(kind.name, (None, None))
        clauses.append(kind.wording.methods.format(start=start, end=end, **shared))
    sentence = f"Each region was represented by {'; and by '.join(clauses)}"
    if len(clauses) > 1:
        sentence += ", with equal total variance for each kind"
    return f"{sentence}."


def _basis(name: str, size: int) -> str:
    if name == "fourier":
        return f"{size} Fourier functions"
    if size > CUBIC:
        return f"{size} cubic B-splines"
    return f"{size} polynomials"


def _penalises_curvature(fit: FitFolder) -> bool:
    has_curves = any(isinstance(kind, CurveKind) for kind in fit.provenance.kinds)
    return has_curves and fit.settings["n_curvatures"] > 1


def _fitted(fit: FitFolder, methods: Sequence[Method]) -> str:
    models = joined([method.wording.phrase for method in methods])
    if _penalises_curvature(fit):
        models += ", with a penalty on the curvature of the coefficient curves"
    return (
        f"Treating each region as one functional predictor @mahzarnia2022, we fitted {models}, "
        f"using mfsgrp {fit.provenance.version}."
    )


def _groups(fit: FitFolder) -> str | None:
    if fit.settings["pair_hemispheres"]:
        return "Left and right partners entered or left the model together."
    if fit.settings["region_groups"]:
        return "Predefined groups of regions entered or left the model together."
    return None


def _adjustment(fit: FitFolder) -> str | None:
    if not fit.provenance.covariates:
        return None
    return f"We adjusted for {joined(fit.provenance.covariates)} without penalty."


def _tuning(fit: FitFolder, methods: Sequence[Method]) -> str | None:
    settings = fit.settings
    selecting_first = sorted(methods, key=lambda method: not method.selects)
    templates = [method.wording.penalty for method in selecting_first]
    if _penalises_curvature(fit):
        templates.append("the curvature penalty")
    templates += [method.wording.also_tunes for method in methods]
    distinct = list(dict.fromkeys(filter(None, templates)))
    if not distinct:
        return None
    tuned = joined(distinct).format(
        n_lambdas=settings["n_lambdas"],
        lambda_min_ratio=settings["lambda_min_ratio"],
        stopping=_stopping(fit),
        alphas=", ".join(f"{alpha:g}" for alpha in settings["alpha"]),
    )
    return (
        f"We tuned {tuned} by {settings['folds']}-fold cross-validation within each training set."
    )


def _stopping(fit: FitFolder) -> str:
    if fit.settings["full_path"]:
        return ""
    if fit.provenance.stops_on_plateau:
        return ", stopping once the validation error had risen or levelled off"
    return ", stopping once the validation error had risen"


def _errors(fit: FitFolder) -> str:
    return (
        f"Errors come from {_outer_loop(fit)} (seed {fit.settings['seed']}), {_split(fit)}; "
        "all scaling, imputation and tuning used training rows only."
    )


def _outer_loop(fit: FitFolder) -> str:
    settings = fit.settings
    if settings["leave_group_out"]:
        return f"leaving out each value of {settings['group']} in turn"
    if settings["test_size"]:
        return f"one held-out set of {settings['test_size']:.0%}"
    return f"{settings['outer_folds'] or DEFAULTS.outer_folds} outer folds"


def _split(fit: FitFolder) -> str:
    if fit.settings["split"] == "subject":
        unit = fit.settings["group"] or "subject"
        return f"split by {unit}, with each subject's predictions averaged"
    if fit.most_leaked:
        return (
            "split by scan, so that the same subjects were on both sides "
            "and the errors do not apply to new subjects"
        )
    return "split by scan"


def _intervals(fit: FitFolder) -> str:
    return (
        f"R² is the out-of-sample gain over {fit.baseline}. Its 95% interval, and that of the "
        f"RMSE, are percentiles of {BOOTSTRAP_DRAWS:,} bootstrap resamples of the held-out "
        f"{fit.models[0].metrics['resampled']}, with the fitted models held fixed."
    )


def _permutations(fit: FitFolder) -> str | None:
    settings = fit.settings
    if not settings["permutations"]:
        return None
    permuted = "the scores"
    if fit.provenance.covariates:
        permuted = "the residuals of the covariates-only model @freedman1983"
    sentence = (
        "P-values come from repeating the whole nested procedure on "
        f"{settings['permutations']} permutations of {permuted} among subjects"
    )
    if settings["group"]:
        sentence += f" within {settings['group']}"
    if len(fit.models) > 1:
        sentence += f", and were corrected over {len(fit.models)} tests @holm1979"
    return f"{sentence}."


def _stability(fit: FitFolder) -> str | None:
    settings = fit.settings
    if not settings["stability"]:
        return None
    count = max(model.metrics["stability_regions"] or 0 for model in fit.models)
    return (
        f"A region was called stable if it was among the first {count} "
        f"to enter in at least {settings['stability_threshold']:.0%} of {settings['stability']} "
        "half-samples of the subjects @meinshausen2010, in a model that beat its baseline."
    )
