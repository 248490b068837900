"""The RMSE table: every error beside its baseline."""

from mfsgrp_cli.reporting.markup import Table
from mfsgrp_cli.reporting.verdict import LEAK_NOTICE, METHOD_NAMES, VERDICT_NAMES, number, share
from mfsgrp_cli.storage.fit_folder import FitFolder

TSV_COLUMNS = (
    "target method rmse baseline_rmse r2 rmse_low rmse_high r2_low r2_high p_value p_holm n_subjects n_scans "
    "n_selected n_zero observed_min observed_max test_sd split converged verdict warning"
).split()


def errors_table(fit: FitFolder, brief: bool = False) -> Table:
    """For people to read. `brief` leaves out what a terminal has no room for."""
    rows = []
    for model in fit.models:
        m = model.metrics
        row = {
            "Target": model.target,
            "Method": model.method if brief else METHOD_NAMES[model.method],
        }
        row["Verdict"] = VERDICT_NAMES[m["verdict"]] + (
            "" if m["converged"] else "; did not converge"
        )
        if brief:
            row |= {
                "RMSE": number(m["rmse"]),
                "Baseline": number(m["baseline_rmse"]),
                "R²": share(m["r2"]),
            }
        else:
            row["RMSE (95%)"] = (
                f"{number(m['rmse'])} ({number(m['rmse_low'])}, {number(m['rmse_high'])})"
            )
            row["Baseline"] = number(m["baseline_rmse"])
            row["R² (95%)"] = f"{share(m['r2'])} ({share(m['r2_low'])}, {share(m['r2_high'])})"
        if m["p_value"] is not None:
            row["p"] = f"{m['p_value']:.3g}"
            if len(fit.models) > 1 and not brief:
                row["p (Holm)"] = f"{m['p_holm']:.3g}"
        row["Selected"] = str(m["n_selected"])
        if not brief:
            row["Zero curves"], row["Subjects"] = str(m["n_zero"]), str(m["n_subjects"])
            row["Range"], row["Test SD"] = (
                f"{m['observed_min']:.4g} to {m['observed_max']:.4g}",
                number(m["test_sd"]),
            )
        rows.append(row)
    resampled = " or ".join(sorted({model.metrics["resampled"] for model in fit.models}))
    notes = [
        f"Intervals are bootstrap percentiles over the held-out {resampled}, with the fitted models held fixed."
    ]
    if any(model.metrics["n_leaked"] for model in fit.models):
        notes.insert(0, f"Warning, {LEAK_NOTICE}, so these errors do not hold for new subjects.")
    caption = (
        f"Out-of-sample errors, split by {fit.settings['split']}. The baseline is "
        f"{fit.baseline}; R² is the gain over it."
    )
    return Table(caption, list(rows[0]), [list(row.values()) for row in rows], 3, notes)
