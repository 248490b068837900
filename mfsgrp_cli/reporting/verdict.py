"""What a result means, in plain words. The terminal, the tables and the page all say the same."""

from collections import defaultdict

from mfsgrp_cli.errors import counted, listing
from mfsgrp_cli.inference.corrections import LEVEL, passes
from mfsgrp_cli.reporting import findings
from mfsgrp_cli.reporting.numbers import number, p_text, share
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel
from mfsgrp_cli.tables.tsv import Record

LEAK_NOTICE = "leak: the same subjects are on both sides of the split"
VERDICT_NAMES = {
    "better": "better",
    "unclear": "not clearly better",
    "no_better": "no better",
    "leaked": "leak: not valid",
}
_HEADLINES = {
    "better": "The model beats {baseline}.",
    "unclear": "Given its uncertainty, the model is no better than {baseline}.",
    "no_better": "The model is no better than {baseline}.",
    "leaked": "These errors do not hold for new subjects: the split leaks.",
}
_EXTENT_HEADLINES = {
    "focal": "The model beats {baseline}, and the signal is focal.",
    "spread": (
        "The signal is spread. The model beats {baseline}, and keeps most of its gain without the "
        "first regions to enter."
    ),
}
_EDGE_ADVICE = {
    "smallest lambda": (
        "A lower --lambda-min-ratio may predict better, and will select more regions."
    ),
    "smallest ridge lambda": "The fit is all but unpenalised.",
    "largest lambda": "The fit is all but the baseline.",
    "largest lambda_der": "The coefficient curves are as smooth as the basis allows.",
    "smallest lambda_der": "The coefficient curves are barely smoothed.",
    "smallest alpha": "The lasso may do as well.",
    "largest alpha": "Ridge may do as well.",
}


def judge(metrics: Record) -> str:
    """`better` needs an interval of R² above zero and, where permutations can tell, a small p."""
    if metrics["n_leaked"]:
        return "leaked"
    if metrics["r2"] <= 0:
        return "no_better"
    may_be_chance = _p_is_large(metrics) and not _too_few_permutations(metrics)
    if metrics["r2_low"] > 0 and not may_be_chance:
        return "better"
    return "unclear"


def _p_is_large(metrics: Record) -> bool:
    return not passes(metrics.get("p_holm", 0))


def _too_few_permutations(metrics: Record) -> bool:
    """No permutation reached the result, and yet they are too few to give a p at the level."""
    count = metrics.get("n_permutations")
    if not count:
        return False
    as_large = round(metrics["p_value"] * (count + 1))  # with the result itself
    return as_large <= 1 and _p_is_large(metrics)


def headline(model: FittedModel, fit: FitFolder) -> str:
    metrics = model.metrics
    words = _EXTENT_HEADLINES.get(metrics["extent"], _HEADLINES[metrics["verdict"]])
    if findings.needs_more(model):
        words = "The model beats {baseline}. It needs its first regions (focal), and others too."
    return words.format(baseline=fit.baseline)


def details(model: FittedModel, fit: FitFolder) -> list[str]:
    """Short paragraphs: by how much and how sure that is, the extent, and which regions."""
    errors = [_errors(model.metrics), *_p_value(model.metrics, len(fit.models))]
    paragraphs = [errors, findings.extent(model)]
    if model.is_spread:
        paragraphs.reverse()
    paragraphs.append(findings.selection(model))
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _errors(metrics: Record) -> str:
    if metrics["r2_low"] is None:
        interval = "too few were scored for an interval"
    else:
        interval = f"95% interval {share(metrics['r2_low'])} to {share(metrics['r2_high'])}"
    return (
        f"RMSE is {number(metrics['rmse'])} against the baseline's "
        f"{number(metrics['baseline_rmse'])}: R² = {share(metrics['r2'])} ({interval})."
    )


def _p_value(metrics: Record, tests: int) -> list[str]:
    if metrics["p_value"] is None:
        return []
    p = f"p = {p_text(metrics['p_value'])}"
    if tests > 1:
        p += f" ({p_text(metrics['p_holm'])} after Holm's correction)"
    lines = [f"{p} from {counted(metrics['n_permutations'], 'permutation')}."]
    if _too_few_permutations(metrics):
        enough = round(tests / LEVEL) - 1
        lines.append(f"That is the least so few can give; {enough} or more could reach {LEVEL}.")
    return lines


def cautions(fit: FitFolder) -> list[str]:
    """What the results themselves warn of, such as a leak or a failure to converge."""
    found = []
    if fit.most_leaked:
        found.append(
            f"Leak: with --split scan, {counted(fit.most_leaked, 'subject')} had scans on both "
            "sides of a split. The model can recognise the same subject, so these errors flatter "
            "it. The default, --split subject, gives errors for new people."
        )
    models_on = defaultdict(list)
    for model in fit.models:
        metrics = model.metrics
        name = f"{model.target} ({model.method})"
        if not metrics["converged"]:
            found.append(
                f"{name}: {counted(metrics['n_unconverged'], 'solution')} did not converge (worst "
                f"relative gap {metrics['worst_gap']:.1e}). {_convergence_advice(fit, metrics)}"
            )
        found += [f"{name}: {line}" for line in findings.stability_cautions(model)]
        for edge in _edges(model):
            models_on[edge].append(name)
    for edge, names in models_on.items():
        found.append(
            f"The optimum is on the edge of a grid, at the {edge}, for {listing(names)}. "
            f"{_EDGE_ADVICE[edge]}"
        )
    return found


def _convergence_advice(fit: FitFolder, metrics: Record) -> str:
    """A gap can only have missed a tolerance that is below it."""
    tolerances = {"--tol": fit.settings["tol"], "--cv-tol": fit.settings["cv_tol"]}
    missed = " or ".join(flag for flag, tol in tolerances.items() if tol <= metrics["worst_gap"])
    if fit.settings["solver"] == "auto":
        return f"Use a looser {missed}."
    return f"Use --solver auto, or a looser {missed}."


def _edges(model: FittedModel) -> list[str]:
    if not model.metrics["edges"]:
        return []
    edges = model.metrics["edges"].split(", ")
    if not model.selects and "smallest lambda" in edges:  # --lambda-min-ratio is not its remedy
        edges[edges.index("smallest lambda")] = "smallest ridge lambda"
    return edges


def advice(fit: FitFolder) -> list[str]:
    """What to know, or to try next, given the predictors."""
    wordings = [kind.wording for kind in fit.provenance.kinds]
    unexplained = set(fit.targets)
    for model in fit.models:
        if model.metrics["verdict"] in ("better", "leaked"):
            unexplained.discard(model.target)
    found = []
    if unexplained and len(wordings) == 1:
        found.append(wordings[0].if_nothing_found)
    found += [wording.caveat for wording in wordings]
    if not fit.provenance.covariates:
        found += [wording.if_unadjusted for wording in wordings]
    return list(filter(None, found))
