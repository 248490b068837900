"""The RMSE table: every error beside its baseline."""

from mfsgrp_cli.reporting.markup import Table
from mfsgrp_cli.reporting.numbers import number, p_text, share
from mfsgrp_cli.reporting.verdict import LEAK_NOTICE, VERDICT_NAMES
from mfsgrp_cli.storage.fit_folder import FitFolder, FittedModel

Cells = dict[str, str]


def errors_table(fit: FitFolder, brief: bool = False) -> Table:
    """For people to read. `brief` leaves out what a terminal has no room for."""
    if brief:
        rows = [_brief_row(model) for model in fit.models]
    else:
        rows = [_full_row(model, corrected=len(fit.models) > 1) for model in fit.models]
    notes = []
    if fit.most_leaked:
        notes.append(f"Warning, {LEAK_NOTICE}, so these errors do not hold for new subjects.")
    resampled = sorted({model.metrics["resampled"] for model in fit.models})
    notes.append(
        f"Intervals are bootstrap percentiles over the held-out {' or '.join(resampled)}, "
        "with the fitted models held fixed."
    )
    caption = (
        f"Out-of-sample errors, split by {fit.settings['split']}. "
        f"The baseline is {fit.baseline}; R² is the gain over it."
    )
    return Table.of_cells(caption, rows, labels=3, notes=notes)


def _brief_row(model: FittedModel) -> Cells:
    metrics = model.metrics
    return {
        "Target": model.target,
        "Method": model.method,
        "Verdict": _verdict(model),
        "RMSE": number(metrics["rmse"]),
        "Baseline": number(metrics["baseline_rmse"]),
        "R²": share(metrics["r2"]),
        **_p_values(model, corrected=False),
        "Selected": str(metrics["n_selected"]),
    }


def _full_row(model: FittedModel, *, corrected: bool) -> Cells:
    metrics = model.metrics
    rmse_interval = f"{number(metrics['rmse_low'])}, {number(metrics['rmse_high'])}"
    r2_interval = f"{share(metrics['r2_low'])}, {share(metrics['r2_high'])}"
    return {
        "Target": model.target,
        "Method": model.method_title,
        "Verdict": _verdict(model),
        "RMSE (95%)": f"{number(metrics['rmse'])} ({rmse_interval})",
        "Baseline": number(metrics["baseline_rmse"]),
        "R² (95%)": f"{share(metrics['r2'])} ({r2_interval})",
        **_p_values(model, corrected=corrected),
        "Selected": str(metrics["n_selected"]),
        "Zero curves": str(metrics["n_zero"]),
        "Subjects": str(metrics["n_subjects"]),
        "Range": f"{metrics['observed_min']:.4g} to {metrics['observed_max']:.4g}",
        "Test SD": number(metrics["test_sd"]),
    }


def _verdict(model: FittedModel) -> str:
    verdict = VERDICT_NAMES[model.metrics["verdict"]]
    if model.is_finding and model.metrics["extent"]:
        verdict += f", {model.metrics['extent']}"
    if not model.metrics["converged"]:
        verdict += "; did not converge"
    return verdict


def _p_values(model: FittedModel, *, corrected: bool) -> Cells:
    cells = {}
    if model.metrics["p_value"] is not None:
        cells["p"] = p_text(model.metrics["p_value"])
        if corrected:
            cells["p (Holm)"] = p_text(model.metrics["p_holm"])
    return cells
