"""Running `predict`: a saved model applied to new series, which must be like those it was fitted on."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mfsgrp_cli.cohort.atlas import stated_atlas
from mfsgrp_cli.cohort.predictors import assemble
from mfsgrp_cli.cohort.runs import (
    SAME_TR,
    Run,
    candidate_ids,
    find_series,
    read_runs,
    relative_names,
)
from mfsgrp_cli.cohort.scores import Member, visit_numbers
from mfsgrp_cli.cohort.timing import read_times, unusable_timing
from mfsgrp_cli.errors import InputError, counted, listing
from mfsgrp_cli.execution.notes import say_grouped
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.models.arrays import mean_by
from mfsgrp_cli.settings import PredictSettings
from mfsgrp_cli.storage.model_file import SavedModel, load_model
from mfsgrp_cli.tables import ids
from mfsgrp_cli.tables.join import join_scans
from mfsgrp_cli.tables.sheet import Sheet, read_sheet
from mfsgrp_cli.tables.tsv import records_bytes

COLUMNS = ("target", "method", "subject", "session", "n_scans", "predicted")
log = logging.getLogger(__name__)


def run_predict(settings: PredictSettings) -> None:
    """Write a prediction for each subject, or for each session where the model was fitted by session."""
    saved = load_model(settings.model)
    _check_output(settings.output)
    inputs = [settings.model, settings.phenotypes, settings.subject_map, settings.output]
    paths = find_series(settings.series, inputs, settings.output)
    runs = read_runs(paths, saved.training.codes, settings)
    say_grouped((run.path, f"left out, because {run.left_out}") for run in runs if run.left_out)
    runs = [run for run in runs if not run.left_out]
    if not runs:
        raise InputError(f"{paths[0]}: holds no usable series. Check the file.")
    stated, _ = stated_atlas(runs)
    if stated.fingerprint and saved.training.atlas.fingerprint not in (None, stated.fingerprint):
        raise InputError(
            f"{runs[0].path}: made with a different atlas ({stated.name}) from the model's ({saved.training.atlas.name}). "
            "Extract the scans with the model's atlas."
        )
    say_grouped(
        (run.path, note)
        for run in runs
        for note in [
            *_check_regions(run, saved),
            *_check_timing(run, saved.training.recipe, saved.training.trs),
        ]
    )

    members, sheet = _identify(runs, saved, settings)
    visits, rows = visit_numbers(members), [member.row for member in members]
    covariates = np.hstack(
        [
            np.empty((len(runs), 0)),
            *(c.encode(sheet, rows, runs, visits) for c in saved.training.covariates),
        ]
    )
    if lacking := [
        member.subject
        for member, values in zip(members, covariates, strict=True)
        if np.isnan(values).any()
    ]:
        log.warning(
            f"No prediction for subjects who lack a covariate: {listing(dict.fromkeys(lacking))}."
        )
    predictors, stands_for = assemble(
        runs, visits, saved.training.recipe, saved.training.regions, average=saved.training.average
    )
    Z = saved.model.preparation.apply(predictors, covariates[stands_for])
    predicted = mean_by(saved.model.predict_prepared(Z, covariates[stands_for]), visits[stands_for])
    firsts, counts = np.unique(visits, return_index=True, return_counts=True)[1:]
    sizes = mean_by(np.sqrt(np.mean(Z**2, axis=(1, 2))), visits[stands_for])
    _warn_of_strangers(saved, [members[i].subject for i in firsts], sizes, predicted)
    if len({(member.subject, ids.session_of(member.run.path)) for member in members}) > len(firsts):
        log.warning(
            "A subject's sessions were averaged into one prediction. Name one session's files to keep them apart."
        )
    records = [
        {
            "target": saved.target,
            "method": saved.method,
            "subject": members[i].subject,
            "session": members[i].session,
            "n_scans": count,
            "predicted": value,
        }
        for i, count, value in zip(firsts, counts, predicted, strict=True)
    ]
    write_bytes(settings.output, records_bytes(records, COLUMNS))
    log.info(f"Wrote {counted(len(records), 'prediction')} of {saved.target} to {settings.output}.")


def _check_output(output: Path) -> None:
    """Only an earlier table of predictions may be written over."""
    if output.is_file():
        with output.open("rb") as stream:
            if stream.readline(1000) in (b"", records_bytes([], COLUMNS)):
                return
    if output.exists():
        raise InputError(
            f"{output}: already exists, and is not a table of predictions. Give -o a new file name."
        )


def _warn_of_strangers(
    saved: SavedModel, subjects: list[str], sizes: np.ndarray, predicted: np.ndarray
) -> None:
    """A linear model extrapolates without limit, so other units or cleaning give absurd scores."""
    low, high = saved.score_range
    far = (sizes > 5 * saved.design_rms) | (
        np.abs(predicted - (low + high) / 2) > 1.5 * (high - low)
    )
    if far.any():
        log.warning(
            "Do not trust the predictions for "
            f"{listing(subjects[i] for i in np.flatnonzero(far).tolist())}: their series or "
            f"predictions lie far outside the training data, whose scores ran from {low:g} to {high:g}. "
            "Check that the units and cleaning are the same."
        )


def _check_regions(run: Run, saved: SavedModel) -> list[str]:
    have = {name.casefold() for name in run.regions}
    if absent := [name for name in saved.training.regions if name.casefold() not in have]:
        raise InputError(
            f"{run.path}: lacks {len(absent)} of the model's {len(saved.training.regions)} regions ({listing(absent, 4)}). "
            f"Use series from the model's atlas{f', {name}' if (name := saved.training.atlas.name) else ''}."
        )
    if run.regions[0] == "region_1" and len(run.regions) != saved.training.n_columns:
        raise InputError(
            f"{run.path}: has {len(run.regions)} unnamed regions, not {saved.training.n_columns}. Use the model's atlas."
        )
    missing = {name.casefold() for name in run.missing}
    imputed = [name for name in saved.training.regions if name.casefold() in missing]
    if 2 * len(imputed) > len(saved.training.regions):
        raise InputError(
            f"{run.path}: most of the model's regions are n/a or constant. Leave this file out."
        )
    notes = (
        [f"n/a or constant, and imputed from the training data: {listing(imputed)}"]
        if imputed
        else []
    )
    if (
        saved.training.cleaning
        and run.sidecar.get("Cleaning", saved.training.cleaning) != saved.training.cleaning
    ):
        notes.append("cleaned differently from the model's series, so the prediction may be off")
    if run.z_scored != saved.training.z_scored and not all(
        kind.scale_free for kind in saved.training.recipe.kinds
    ):
        notes.append(
            f"{'' if run.z_scored else 'not '}z-scored, unlike the model's series, so the prediction may be off"
        )
    return notes


def _check_timing(run: Run, recipe: Recipe, trs: Sequence[float]) -> list[str]:
    notes = []
    if read_times(recipe.kinds):
        notes += _count_time_alike(run, trs)
    timing = run.timing
    reason = unusable_timing(timing, recipe.kinds)
    if reason:
        raise InputError(f"{run.path}: cannot be used, because {reason}. Leave this file out.")
    for kind in recipe.kinds:
        notes += kind.check_new(timing, recipe.domains.get(kind.name), trs)
    if run.tr and trs and not np.isclose(run.tr, trs, rtol=SAME_TR).any():
        theirs = listing(f"{tr:g}" for tr in trs)
        notes.append(
            f"{timing.tr_in_words} is not the model's ({theirs} s), so the prediction may be off"
        )
    return notes


def _count_time_alike(run: Run, trs: Sequence[float]) -> list[str]:
    """Put a run on the model's clock, where only one of the two has a TR."""
    if trs and not run.states_times:
        if len(trs) > 1:
            raise InputError(
                f"{run.path}: states no TR, and the model was fitted on several. Give --tr."
            )
        run.tr = trs[0]
        return [f"no TR is stated, so the model's {run.tr:g} s was assumed (--tr gives another)"]
    if not trs and run.tr and run.clock is None:
        run.tr = None
        return ["the model was fitted without a TR, so this series was taken to share its timing"]
    return []


def _identify(
    runs: Sequence[Run], saved: SavedModel, settings: PredictSettings
) -> tuple[list[Member], Sheet | None]:
    """Each run's subject: through the table where there is one, and otherwise from the paths."""
    candidates, sessions = candidate_ids(runs, settings)
    needed = [covariate.name for covariate in saved.training.covariates if not covariate.recorded]
    if needed and settings.phenotypes is None:
        raise InputError(
            f"{settings.model}: needs the covariates {listing(needed)}. Give their table with --phenotypes."
        )
    if settings.phenotypes is not None:
        sheet = read_sheet(settings.phenotypes, needed, settings.missing)
        if all(
            saved.training.id_rule in found
            and ids.name_shape(run.path) in saved.training.name_shapes
            for run, found in zip(runs, candidates, strict=True)
        ):
            candidates = [
                {saved.training.id_rule: found[saved.training.id_rule]} for found in candidates
            ]
        join = join_scans(
            sheet,
            candidates,
            sessions,
            [sheet.find(name) for name in needed],
            settings.id_column,
            settings.session_column,
        )
        if strangers := [run.path for run, row in zip(runs, join.rows, strict=True) if row is None]:
            raise InputError(
                f"{sheet.path}: has no row for {listing(strangers, 3)}. Add the rows, or leave those files out."
            )
        for warning in join.warnings:
            log.warning(warning)
        log.info(f"Subjects: {join.rule} against the column {sheet.header[join.column]!r}.")
        joined = zip(runs, join.rows, join.subjects, join.sessions, strict=True)
        return [
            Member(run, row or 0, subject or "", session) for run, row, subject, session in joined
        ], sheet
    familiar = all(ids.name_shape(run.path) in saved.training.name_shapes for run in runs)
    rules = [
        "--subject-map",
        "--id-pattern",
        ids.BIDS_RULE,
        *([saved.training.id_rule] if familiar else []),
    ]
    if all(
        run.path.parent.name.isdigit() and run.path.parent.name in run.path.name for run in runs
    ):
        rules.append("the folder")  # a number that the folder and the name both state
    rule = next((rule for rule in rules if all(rule in found for found in candidates)), None)
    if rule is None:
        log.warning(
            "The paths state no subject that can be trusted, so each file is one (--id-pattern finds them)."
        )
        return [Member(run, 0, name, None) for run, name in relative_names(runs).items()], None
    log.info(f"Subjects: {rule}.")
    subjects = [found[rule] for found in candidates]
    found = zip(runs, subjects, sessions, strict=True)
    return [
        Member(run, 0, name, session if saved.training.by_session else None)
        for run, name, session in found
    ], None
