"""The scores to predict, and the families or sites that splits keep whole."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mfsgrp_cli.cohort.columns import TableColumn, warn_of_codes
from mfsgrp_cli.cohort.members import Member, number, rows_of, subjects_of
from mfsgrp_cli.errors import InputError, counted, listing
from mfsgrp_cli.models.outcomes import OUTCOMES, Outcome, Target
from mfsgrp_cli.tables.sheet import Sheet

log = logging.getLogger(__name__)


def read_target(members: Sequence[Member], sheet: Sheet, name: str) -> Target:
    """A score for each member."""
    rows = rows_of(members)
    column = TableColumn(sheet, name, rows)
    outcome = _outcome_of(column, sheet, name)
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


def _outcome_of(column: TableColumn, sheet: Sheet, name: str) -> Outcome:
    for outcome in OUTCOMES.values():
        if outcome.accepts(column):
            return outcome
    raise InputError(
        f"{sheet.path}: the target {name!r} holds text ({listing(column.spellings(), 4)}), "
        "not numbers. Choose a numeric column, code the values as numbers, "
        "or name missing-value codes with --missing."
    )


def _say_missing(name: str, codes: Counter[str], subjects: list[str]) -> None:
    log.debug(f"Every subject without {name}: {', '.join(subjects)}.")
    found = ", ".join(f"{code}: {count}" for code, count in codes.most_common())
    log.warning(
        f"{name} is missing for {counted(codes.total(), 'subject')} ({found}), "
        f"left out of this target: {listing(subjects)}."
    )


def read_clusters(members: Sequence[Member], sheet: Sheet, name: str) -> np.ndarray:
    """(members,): each one's family or site, numbered from 0."""
    labels = TableColumn(sheet, name, rows_of(members)).labels()
    first_label: dict[str, str | None] = {}
    for member, label in zip(members, labels, strict=True):
        first_label.setdefault(member.subject, label)
        if label != first_label[member.subject]:
            raise InputError(
                f"{sheet.path}: subject {member.subject} has two values of {name!r}. "
                "Give each subject one."
            )
    log.info(f"Group {name}: {len(set(labels))} values, each kept whole in one fold.")
    return number(labels)
