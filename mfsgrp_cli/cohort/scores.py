"""The phenotype side of a fit: who is in it, their scores, covariates and families."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from mfsgrp_cli.cohort import covariates
from mfsgrp_cli.cohort.columns import TableColumn, warn_of_codes
from mfsgrp_cli.cohort.covariates import Covariate
from mfsgrp_cli.cohort.runs import Run, candidate_ids
from mfsgrp_cli.errors import InputError, UsageError, counted, listing
from mfsgrp_cli.files import natural_key
from mfsgrp_cli.models.outcomes import OUTCOMES, Target
from mfsgrp_cli.settings import FitSettings
from mfsgrp_cli.tables.ids import id_key
from mfsgrp_cli.tables.join import join_scans
from mfsgrp_cli.tables.sheet import Sheet, read_sheet

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Member:
    """A run with its row of the table."""

    run: Run
    row: int
    subject: str
    session: str | None


def covariate_names(settings: FitSettings) -> list[str]:
    return list(dict.fromkeys([*settings.covariate, *settings.categorical]))


def open_phenotypes(settings: FitSettings) -> tuple[Sheet, list[int]]:
    """The table, and the columns that the fit uses. A wrong name is refused before any series is read."""
    names = [*covariate_names(settings), *filter(None, [settings.group])]
    sheet = read_sheet(
        settings.phenotypes,
        [*settings.target, *names, *filter(None, [settings.id_column])],
        settings.missing,
    )
    targets = [sheet.find(name) for name in settings.target]
    adjusted = [
        sheet.find(name)
        for name in covariate_names(settings)
        if not covariates.is_recorded(name, sheet)
    ]
    if both := set(targets) & set(adjusted):
        raise UsageError(
            f"{sheet.header[both.pop()]!r} is both a target and a covariate. Fit it in a separate run."
        )
    return sheet, [*targets, *adjusted, *([sheet.find(settings.group)] if settings.group else [])]


def match(
    runs: Sequence[Run], sheet: Sheet, used: list[int], settings: FitSettings
) -> tuple[list[Member], str]:
    """The runs that have a row, in order of subject, and the rule that found their ids. The rest are marked."""
    candidates, sessions = candidate_ids(runs, settings)
    join = join_scans(
        sheet, candidates, sessions, used, settings.id_column, settings.session_column
    )
    members = []
    for run, row, subject, session in zip(
        runs, join.rows, join.subjects, join.sessions, strict=True
    ):
        if row is None or subject is None:
            run.left_out = f"it has no row in {sheet.path.name}"
        else:
            members.append(Member(run, row, subject, session))
    if not members:
        raise InputError(
            f"{sheet.path}: no row has the session of any scan. Check the session column."
        )
    by_session = " and by session" if any(member.session for member in members) else ""
    log.info(
        f"Matched {counted(len(members), 'scan')} of {counted(len({m.subject for m in members}), 'subject')}: "
        f"{join.rule} against the column {sheet.header[join.column]!r}{by_session}."
    )
    for warning in join.warnings:
        log.warning(warning)
    if join.unscanned:
        log.debug(f"Every subject without a usable scan: {', '.join(join.unscanned)}.")
        log.warning(
            f"{counted(len(join.unscanned), 'subject')} of {sheet.path.name} without a usable scan: "
            f"{listing(join.unscanned)}."
        )
    return sorted(
        members,
        key=lambda m: (natural_key(id_key(m.subject)), natural_key(id_key(m.session or ""))),
    ), join.rule


def number(labels: Sequence[object]) -> np.ndarray:
    """Labels as numbers from 0, in order of first appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(label, len(seen)) for label in labels])


def visit_numbers(members: Sequence[Member]) -> np.ndarray:
    """A number for each subject's session. Rows of one visit share their scores."""
    return number([(member.subject, member.session, member.row) for member in members])


def read_covariates(
    members: Sequence[Member], sheet: Sheet, settings: FitSettings
) -> tuple[list[Covariate], np.ndarray]:
    """Their definitions and values. Members that lack one, or their --group, are marked as left out."""
    rows, runs = [member.row for member in members], [member.run for member in members]
    defined = [
        covariates.define(name, sheet, rows, name in settings.categorical)
        for name in covariate_names(settings)
    ]
    columns = [covariate.encode(sheet, rows, runs, visit_numbers(members)) for covariate in defined]
    lacking = {
        c.name: np.isnan(values).any(axis=1) for c, values in zip(defined, columns, strict=True)
    }
    if settings.group:
        lacking[settings.group] = np.array(
            [label is None for label in covariates.labels(sheet, settings.group, rows)]
        )
    for name, lacks in lacking.items():
        if lacks.all():
            raise InputError(
                f"{sheet.path}: the column {name!r} is missing for every scanned subject. Choose another."
            )
        for i in np.flatnonzero(lacks):
            runs[i].left_out = f"its subject has no value for {name}"
    for covariate, values in zip(defined, columns, strict=True):
        given = values[~np.isnan(values)]
        kind = f"categorical, with {listing(covariate.levels)}" if covariate.levels else "numeric"
        few = covariate.levels is None and 2 < len(set(given)) <= 12 and np.all(given % 1 == 0)
        log.info(
            f"Covariate {covariate.name}: {kind}{' (--categorical takes its numbers as labels)' if few else ''}."
        )
        holders = [
            {members[i].subject for i in np.flatnonzero(column == 1).tolist()}
            for column in values.T
        ]
        if lone := [
            level
            for level, own in zip(covariate.levels or [], holders, strict=False)
            if len(own) == 1
        ]:
            log.warning(
                f"Covariate {covariate.name}: only one subject has {listing(lone)}. Check the spelling."
            )
        if covariate.levels is None:
            warn_of_codes(covariate.name, given)
    return defined, np.hstack([np.empty((len(members), 0)), *columns])


def read_clusters(members: Sequence[Member], sheet: Sheet, name: str) -> np.ndarray:
    """The family or site of each member."""
    found = covariates.labels(sheet, name, [member.row for member in members])
    homes: dict[str, object] = {}
    for member, label in zip(members, found, strict=True):
        if homes.setdefault(member.subject, label) != label:
            raise InputError(
                f"{sheet.path}: subject {member.subject} has two values of {name!r}. Give each subject one."
            )
    log.info(f"Group {name}: {len(set(found))} values, each kept whole in one fold.")
    return number(found)


def read_target(members: Sequence[Member], sheet: Sheet, name: str) -> Target:
    """A score for each member."""
    rows = [member.row for member in members]
    column = TableColumn(sheet, name, rows)
    outcome = next((outcome for outcome in OUTCOMES.values() if outcome.accepts(column)), None)
    if outcome is None:
        raise InputError(
            f"{sheet.path}: the target {name!r} holds text ({listing(column.spellings(), 4)}), "
            "not numbers. Choose a numeric column, code the values as numbers, "
            "or name missing-value codes with --missing."
        )
    y = outcome.encode(column)
    present = ~np.isnan(y)
    given = y[present]
    if len(set(given)) < 2:
        state = "constant" if len(given) else "missing"
        raise InputError(
            f"{sheet.path}: the target {name!r} is {state} for every scanned subject. "
            "Choose another column."
        )
    log.info(
        f"Target {name}: {counted(len(subjects_of(members, present)), 'subject')}, "
        f"{counted(len(given), 'scan')}, from {given.min():.4g} to {given.max():.4g}."
    )
    codes = sheet.missing_counts(sheet.find(name), sorted(set(rows)))
    if codes:
        _say_missing(name, codes, subjects_of(members, ~present))
    warn_of_codes(name, given)
    return Target(y, outcome)


def subjects_of(members: Sequence[Member], chosen: np.ndarray) -> list[str]:
    """The distinct subjects of the members that `chosen` flags, in order."""
    return list(dict.fromkeys(member.subject for member in compress(members, chosen)))


def _say_missing(name: str, codes: Counter[str], subjects: list[str]) -> None:
    log.debug(f"Every subject without {name}: {', '.join(subjects)}.")
    found = ", ".join(f"{code}: {count}" for code, count in codes.most_common())
    log.warning(
        f"{name} is missing for {counted(codes.total(), 'subject')} ({found}), "
        f"left out of this target: {listing(subjects)}."
    )
