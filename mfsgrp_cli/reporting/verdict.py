"""What a result means, in plain words. The terminal, the tables and the page all say the same."""

from mfsgrp_cli.errors import counted, listing
from mfsgrp_cli.imaging.regions import description
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel
from mfsgrp_cli.tables.tsv import Record

LEVEL = 0.05
LEAK_NOTICE = "leak: the same subjects are on both sides of the split"
METHOD_NAMES = {
    "lasso": "MFG-LASSO",
    "enet": "MFG-EN",
    "ridge": "Ridge",
    "ols": "Least squares",
    "adaptive": "Adaptive MFG-LASSO",
    "oracle": "Oracle",
}
VERDICT_NAMES = {
    "better": "better",
    "unclear": "not clearly better",
    "no_better": "no better",
    "leaked": "leak: not valid",
}


def number(value: float | None, digits: int = 3) -> str:
    """A value to so many significant digits, keeping whole numbers whole."""
    if value is None:
        return "n/a"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:#.{digits}g}"


def share(value: float | None) -> str:
    """R² or a frequency, to two decimals."""
    return "n/a" if value is None else f"{round(value, 2) + 0.0:.2f}"


def _too_few_permutations(metrics: Record) -> bool:
    """No permutation reached the result, and yet they are too few to give a corrected p at the level."""
    count = metrics.get("n_permutations")
    return bool(
        count and metrics["p_holm"] > LEVEL + 1e-12 and metrics["p_value"] * (count + 1) < 1.5
    )


def judge(metrics: Record) -> str:
    """`better` needs an interval of R² above zero and, where permutations can tell, a corrected p of 0.05 or less."""
    if metrics["n_leaked"]:
        return "leaked"
    if metrics["r2"] <= 0:
        return "no_better"
    chance = metrics.get("p_holm", 0) > LEVEL + 1e-12 and not _too_few_permutations(metrics)
    return "better" if metrics["r2_low"] > 0 and not chance else "unclear"


def headline(model: FittedModel, fit: FitFolder) -> str:
    return {
        "better": f"The model beats {fit.baseline}.",
        "unclear": f"Given its uncertainty, the model is no better than {fit.baseline}.",
        "no_better": f"The model is no better than {fit.baseline}.",
        "leaked": "These errors do not hold for new subjects: the split leaks.",
    }[model.metrics["verdict"]]


def evidence(model: FittedModel, fit: FitFolder) -> list[str]:
    """By how much, how sure that is, and which regions."""
    m = model.metrics
    interval = "too few were scored for an interval"
    if m["r2_low"] is not None:
        interval = f"95% interval {share(m['r2_low'])} to {share(m['r2_high'])}"
    lines = [
        f"RMSE is {number(m['rmse'])} against the baseline's {number(m['baseline_rmse'])}: R² = "
        f"{share(m['r2'])} ({interval})."
    ]
    if m["p_value"] is not None:
        corrected = f" ({m['p_holm']:.3g} after Holm's correction)" if len(fit.models) > 1 else ""
        lines.append(
            f"p = {m['p_value']:.3g}{corrected} from {counted(m['n_permutations'], 'permutation')}."
        )
        if _too_few_permutations(m):
            lines.append(
                f"That is the least so few can give; {20 * len(fit.models) - 1} or more could reach {LEVEL}."
            )
    return [*lines, _regions(model)]


def _named(region: str) -> str:
    readable = description(region)
    return f"{region} ({readable[0].lower()}{readable[1:]})" if readable else region


def _regions(model: FittedModel) -> str:
    m = model.metrics
    if not model.selects:
        return "This method keeps every region, so it says nothing about which matter."
    if not m["n_selected"]:
        return "No region was selected."
    if not model.is_finding:
        stable = (
            "" if m["n_stable"] is None else ", and none is called stable, whatever its frequency"
        )
        return f"Its {counted(m['n_selected'], 'selected region')} should not be reported as a finding{stable}."
    if m["n_stable"] is None:
        return (
            f"{counted(m['n_selected'], 'region')} selected; --stability 100 shows which would "
            "come back in another sample."
        )
    stable = (
        f"stable: {listing((_named(row['region']) for row in model.stable), 12)}"
        if m["n_stable"]
        else "none is stable"
    )
    return (
        f"{counted(m['n_selected'], 'region')} selected; {stable}. "
        "Meinshausen and Bühlmann's bound on the expected number of false stable ones is "
        f"{m['false_stable_bound']:.2g}."
    )


def cautions(fit: FitFolder) -> list[str]:
    """What the results themselves warn of: a leak, no convergence, an optimum on a grid's edge."""
    found = []
    if leaked := max(model.metrics["n_leaked"] for model in fit.models):
        found.append(
            f"Leak: with --split scan, {counted(leaked, 'subject')} had scans on both sides of a split. The model can "
            "recognise the same subject, so these errors flatter it. The default, --split subject, "
            "gives errors for new people."
        )
    edges: dict[str, list[str]] = {}
    for model in fit.models:
        m, name = model.metrics, f"{model.target} ({model.method})"
        if not m["converged"]:
            found.append(
                f"{name}: {counted(m['n_unconverged'], 'solution')} did not converge (worst relative gap "
                f"{m['worst_gap']:.1e}). Use --solver auto, or a looser --tol."
            )
        for edge in m["edges"].split(", ") if m["edges"] else ():
            edges.setdefault(
                edge if edge != "smallest lambda" or model.selects else "smallest ridge lambda", []
            ).append(name)
    for edge, names in edges.items():
        found.append(
            f"The optimum is on the edge of a grid, at the {edge}, for {listing(names)}. {_EDGE_ADVICE[edge]}"
        )
    return found


_EDGE_ADVICE = {
    "smallest lambda": "A lower --lambda-min-ratio may predict better, and will select more regions.",
    "smallest ridge lambda": "The fit is all but unpenalised.",
    "largest lambda": "The fit is all but the baseline.",
    "largest lambda_der": "The coefficient curves are as smooth as the basis allows.",
    "smallest lambda_der": "The coefficient curves are barely smoothed.",
    "smallest alpha": "The lasso may do as well.",
    "largest alpha": "Ridge may do as well.",
}


def advice(fit: FitFolder) -> list[str]:
    """What to know, or to try next, given the predictors."""
    kinds, found = fit.provenance["features"]["kinds"], []
    targets = {model.target for model in fit.models}
    explained = {
        model.target for model in fit.models if model.metrics["verdict"] in ("better", "leaked")
    }
    if kinds == ["time"] and targets - explained:
        found.append(
            "Time curves need a shared clock: second 40 of one scan must mean the same as second 40 of another, as in "
            "a film or a fixed task. Resting scans share none. For those, try --features spectrum "
            "or --features connectivity."
        )
    if "connectivity" in kinds:
        found.append(
            "Each connection is in the rows of two regions, so a selected region may stand in for its partners."
        )
    if "spectrum" in kinds and not fit.provenance["covariates"]:
        found.append(
            "Absolute power also reflects the scanner and head motion; --covariate adjusts for site and mean_fd."
        )
    return found
