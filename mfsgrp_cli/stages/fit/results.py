"""From the results of a fit's tasks to its tables and model files."""

from dataclasses import dataclass, field

import numpy as np

from mfsgrp_cli.cohort.build import Cohort
from mfsgrp_cli.cohort.runs import relative_names
from mfsgrp_cli.execution.store import Result
from mfsgrp_cli.features.kinds import CurveKind
from mfsgrp_cli.files import safe_names
from mfsgrp_cli.inference.permutation import holm, p_value
from mfsgrp_cli.inference.stability import false_selection_bound
from mfsgrp_cli.models.convergence import Convergence
from mfsgrp_cli.models.evaluation import Scored, summarise
from mfsgrp_cli.models.folds import Baseline
from mfsgrp_cli.models.model import Model
from mfsgrp_cli.models.nested import HeldOut, pool
from mfsgrp_cli.models.preparation import Preparation
from mfsgrp_cli.models.splits import leaked_subjects
from mfsgrp_cli.reporting.verdict import LEAK_NOTICE, judge
from mfsgrp_cli.settings import FitSettings
from mfsgrp_cli.stages.fit.tasks import Analysis
from mfsgrp_cli.storage.fit_tables import TABLES, table_files
from mfsgrp_cli.storage.model_file import SavedModel, model_bytes
from mfsgrp_cli.tables.tsv import Record

CURVE_POINTS = 101


@dataclass
class Outcome:
    """The task results of one target and method, each kind in the order of its numbers."""

    target: str
    analysis: Analysis
    final: list[Result] = field(default_factory=list)
    folds: list[Result] = field(default_factory=list)
    permutations: list[Result] = field(default_factory=list)
    subsamples: list[Result] = field(default_factory=list)


def result_files(
    cohort: Cohort, outcomes: list[Outcome], settings: FitSettings
) -> dict[str, bytes]:
    """Every file of the fit folder but its provenance, by name."""
    tables: dict[str, list[Record]] = {name: [] for name in TABLES}
    files, stems = {}, safe_names(cohort.targets)
    for outcome in outcomes:
        analysis = outcome.analysis
        scored = pool(
            cohort.study,
            analysis.y,
            [HeldOut(**fold["held"]) for fold in outcome.folds],
            analysis.options,
        )
        regions = _regions(cohort, outcome, settings)
        metrics = _metrics(cohort, outcome, scored, regions, settings)
        metrics["model"] = f"models/{stems[outcome.target]}_{analysis.method}.npz"
        files[metrics["model"]] = model_bytes(_saved_model(cohort, outcome))
        rows = {
            "metrics": [metrics],
            "regions": regions,
            "predictions": _predictions(cohort, outcome, scored),
            "tuning": _tuning(outcome.final[0]),
            "path": _path(cohort, outcome.final[0]),
            "curves": _curves(cohort, outcome.final[0]),
            "permutations": [
                {"permutation": i, "r2": result["r2"]}
                for i, result in enumerate(outcome.permutations, 1)
            ],
        }
        label = {
            "target": outcome.target,
            "method": analysis.method,
            "warning": LEAK_NOTICE if metrics["n_leaked"] else None,
        }
        for name, records in rows.items():
            tables[name] += [label | record for record in records]
    tested = tables["metrics"] if settings.permutations else []
    for metrics, corrected in zip(
        tested, holm([metrics["p_value"] for metrics in tested]), strict=True
    ):
        metrics["p_holm"] = corrected
    for metrics in tables["metrics"]:
        metrics["verdict"] = judge(metrics)
        if metrics.get("false_stable_bound"):
            _mark_stable(metrics, tables["regions"], settings.stability_threshold)
    tables["inputs"] = _inputs(cohort)
    return files | table_files(tables)


def _metrics(
    cohort: Cohort, outcome: Outcome, scored: Scored, regions: list[Record], settings: FitSettings
) -> Record:
    study, analysis, final = cohort.study, outcome.analysis, outcome.final[0]
    tally = Convergence()
    for result in [final, *outcome.folds, *outcome.permutations, *outcome.subsamples]:
        tally.merge(Convergence(**result["convergence"]))
    # Relatives are resampled together. A few sites are too few to resample, so their subjects are.
    related = study.clusters is not None and len(set(study.clusters[scored.rows])) >= 20
    independent = study.clusters if related and study.clusters is not None else study.subjects
    scanned = {cohort.rows[i].row for i in analysis.rows}
    selected = sum(region["selected"] for region in regions)
    metrics: Record = summarise(scored, independent[scored.rows], settings.seed)
    metrics |= {
        "n_subjects": len(set(study.subjects[analysis.rows])),
        "n_scans": sum(member.row in scanned for member in cohort.members),
        "n_scored": len(scored.rows),
        "n_selected": selected,
        "n_zero": len(cohort.regions) - selected,
        "observed_min": np.nanmin(analysis.y),
        "observed_max": np.nanmax(analysis.y),
        "test_sd": scored.observed.std(ddof=1) if len(scored.rows) > 1 else None,
        "split": settings.split,
        "n_leaked": leaked_subjects(study, analysis.rows, analysis.options),
        "resampled": "groups" if related else "subjects",
        "lambda": final["top"] * final["search"]["ratios"][final["choice"]["step"]],
        "lambda_der": final["lambda_der"],
        "alpha": final["choice"]["alpha"],
        "edges": ", ".join(final["edges"]) or None,
        "converged": tally.unconverged == 0,
        "n_unconverged": tally.unconverged,
        "worst_gap": tally.worst_gap or None,
    }
    if outcome.permutations:
        metrics["n_permutations"] = len(outcome.permutations)
        metrics["p_value"] = p_value(scored.r2, [result["r2"] for result in outcome.permutations])
    if outcome.subsamples:
        metrics["false_stable_bound"] = false_selection_bound(
            settings.stability_regions, study.group_count, settings.stability_threshold
        )
    return metrics


def _predictions(cohort: Cohort, outcome: Outcome, scored: Scored) -> list[Record]:
    fold_of = {row: i for i, fold in enumerate(outcome.folds, 1) for row in fold["held"]["rows"]}
    names = relative_names(cohort.runs) if outcome.analysis.options.split == "scan" else {}
    return [
        {
            "subject": cohort.rows[row].subject,
            "session": cohort.rows[row].session,
            "scan": names.get(cohort.rows[row].run),
            "fold": fold_of[row],
            "observed": observed,
            "predicted": predicted,
            "baseline": baseline,
        }
        for row, observed, predicted, baseline in zip(*vars(scored).values(), strict=True)
    ]


def _regions(cohort: Cohort, outcome: Outcome, settings: FitSettings) -> list[Record]:
    final = outcome.final[0]
    norms = np.linalg.norm(model_from(final["model"]).raw_coef, axis=1)
    entered = [group for result in outcome.subsamples for group in result["groups"]]
    counts = np.bincount(np.array(entered, int), minlength=cohort.study.group_count)[
        cohort.study.region_groups
    ]
    rows = {
        name: {"region": name, "selected": False, "dropped": True} for name in cohort.all_regions
    }
    for i, name in enumerate(cohort.regions):
        rows[name] |= {"norm": norms[i], "selected": bool(norms[i] > 0), "dropped": False}
        rows[name] |= {"contribution": final["contributions"][i], "group": cohort.groups[i]}
        if outcome.subsamples:
            rows[name]["frequency"] = counts[i] / len(outcome.subsamples)
    return list(rows.values())


def _mark_stable(metrics: Record, regions: list[Record], threshold: float) -> None:
    """Half-samples share their sample's accidents, so some region often reaches the threshold on pure noise.

    A region is therefore stable only in a model that beats its baseline.
    """
    own = [
        row
        for row in regions
        if (row["target"], row["method"]) == (metrics["target"], metrics["method"])
    ]
    for row in own:
        row["stable"] = bool(
            metrics["verdict"] == "better" and row.get("frequency", 0) >= threshold
        )
    metrics["n_stable"] = sum(row["stable"] for row in own)


def _tuning(final: Result) -> list[Record]:
    search, choice = final["search"], final["choice"]
    rows = []
    for a, f, step in np.argwhere(~np.isnan(search["rmse"])):
        point = {"alpha": search["alphas"][a], "freedom": search["freedoms"][f], "step": step}
        rows.append(
            point
            | {
                "lambda_ratio": search["ratios"][step],
                "rmse": search["rmse"][a, f, step],
                "chosen": point == choice,
            }
        )
    return rows


def _path(cohort: Cohort, final: Result) -> list[Record]:
    norms, ratios = final["path"], final["search"]["ratios"]
    return [
        {
            "region": cohort.regions[j],
            "lambda_ratio": ratios[step],
            "scaled_norm": float(f"{norms[step, j]:.4g}"),
        }
        for j, step in np.argwhere(norms.T > 0)
    ]


def _curves(cohort: Cohort, final: Result) -> list[Record]:
    """The coefficient curves of the selected regions, at even steps of their domain."""
    recipe = cohort.recipe
    coef = model_from(final["model"]).raw_coef
    count = max(CURVE_POINTS, 3 * recipe.basis.size)  # three points to each wiggle, at least
    functions = recipe.basis.evaluate(np.linspace(0, 1, count))
    rows = []
    for kind in recipe.kinds:
        if not isinstance(kind, CurveKind):
            continue
        places = np.linspace(*recipe.domains[kind.name], count).round(8).tolist()
        curves = recipe.split(coef)[kind.name] @ functions.T
        for j in np.flatnonzero(coef.any(axis=1)):
            label = {"region": cohort.regions[j], "features": kind.name}
            for at, value in zip(places, curves[j].tolist(), strict=True):
                rows.append(label | {"at": at, "coefficient": float(f"{value:.7g}")})
    return rows


def _inputs(cohort: Cohort) -> list[Record]:
    subjects, names = (
        {member.run: member.subject for member in cohort.members},
        relative_names(cohort.runs),
    )

    def recorded(value: object) -> object:
        return value if isinstance(value, int | float) else None

    return [
        {
            "file": names[run],
            "subject": subjects.get(run),
            "used": run in subjects,
            "reason": run.left_out,
            "volumes": len(run.kept),
            "volumes_kept": int(run.kept.sum()),
            "tr": run.tr,
            "n_regions_missing": len(run.missing),
            "mean_fd": recorded(run.sidecar.get("MeanFramewiseDisplacement")),
            "tsnr": recorded(run.sidecar.get("TemporalSNR")),
        }
        for run in cohort.runs
    ]


def model_from(content: Result) -> Model:
    return Model(
        Preparation(**content["preparation"]), Baseline(**content["baseline"]), content["coef"]
    )


def _saved_model(cohort: Cohort, outcome: Outcome) -> SavedModel:
    y = outcome.analysis.y
    return SavedModel(
        target=outcome.target,
        method=outcome.analysis.method,
        model=model_from(outcome.final[0]["model"]),
        training=cohort.training(average=outcome.analysis.options.split == "subject"),
        score_range=(float(np.nanmin(y)), float(np.nanmax(y))),
        design_rms=outcome.final[0]["design_rms"],
    )
