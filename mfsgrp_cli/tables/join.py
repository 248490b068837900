"""Joining scans to the rows of a phenotype table, through the column whose values match the files."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.id_column import ID_NAME, choose_match, rows_by_key
from mfsgrp_cli.tables.ids import SESSION_COLUMNS, WHOLE_NAME_RULE, id_key, refuse_collisions
from mfsgrp_cli.tables.sheet import Sheet
from mfsgrp_cli.tables.text import is_number, plain_name, to_number


@dataclass
class Join:
    """Each scan's row and subject. A scan without a row has None for both."""

    column: int
    rule: str
    rows: list[int | None] = field(default_factory=list)
    subjects: list[str | None] = field(default_factory=list)  # as the table spells them
    sessions: list[str | None] = field(
        default_factory=list
    )  # set only where the join is by session
    unscanned: list[str] = field(default_factory=list)  # the ids of rows without a scan
    warnings: list[str] = field(default_factory=list)


def join_scans(
    sheet: Sheet,
    candidates: Sequence[dict[str, str]],
    sessions: Sequence[str | None],
    used: Sequence[int],
    id_column: str | None = None,
    session_column: str | None = None,
) -> Join:
    """Join by subject, or by session where a subject's rows disagree in the `used` columns."""
    option, warning = choose_match(sheet, candidates, used, id_column)
    join = Join(option.column, option.rule, warnings=[warning] if warning else [])
    ids, rows_of = sheet.cells(option.column), rows_by_key(sheet, option.column)
    matched = {key for key in option.keys if key is not None}
    refuse_collisions((ids[i] for key in sorted(matched) for i in rows_of[key]), sheet.path)
    refuse_collisions(
        (c[option.rule] for c, key in zip(candidates, option.keys, strict=True) if key), "The files"
    )
    join.unscanned = [ids[rows[0]] for key, rows in rows_of.items() if key not in matched]

    clash = next(
        (rows_of[key] for key in sorted(matched) if _disagree(sheet, rows_of[key], used)), None
    )
    visit = _session_column(sheet, join, sessions, session_column, clash is not None)
    # A table with a row for each file may name its subjects in another column, and splits must follow that.
    people = [i for i, name in enumerate(sheet.header) if ID_NAME.fullmatch(plain_name(name))]
    by_file = option.rule.startswith(WHOLE_NAME_RULE) and not option.named_as_id and people
    for key, session in zip(option.keys, sessions, strict=True):
        rows = rows_of[key] if key is not None else []
        subject = ids[rows[0]] if rows else None
        if visit is not None and session is not None:
            rows = [i for i in rows if id_key(sheet.rows[i][1][visit]) == id_key(session)]
        if _disagree(sheet, rows, used):
            raise InputError(
                f"{sheet.path}: lines {listing(sheet.rows[i][0] for i in rows)} give different values for subject "
                f"{subject}. Keep one row, or have a session column here and ses-<label> in the file names."
            )
        cells = sheet.rows[rows[0]][1] if rows else None
        join.rows.append(rows[0] if rows else None)
        join.subjects.append(
            (cells[people[0]] or subject if by_file else subject) if cells else None
        )
        join.sessions.append(cells[visit] if cells and visit is not None else None)
    return join


def _session_column(
    sheet: Sheet, join: Join, sessions: Sequence[str | None], named: str | None, needed: bool
) -> int | None:
    """The column to join sessions by, if the user names one or a subject's rows disagree."""
    found = (i for i, name in enumerate(sheet.header) if plain_name(name) in SESSION_COLUMNS)
    column = next(found, None) if named is None else sheet.find(named)
    scanned = {id_key(session): session for session in sessions if session is not None}
    if column is None or not scanned:
        return column if named or needed else None
    listed = {id_key(cell): cell for cell in sheet.cells(column)}
    sides = (
        f"the column {sheet.header[column]!r} holds {listing(listed.values())}, and the scans have "
        f"{listing(scanned.values())}"
    )
    if named or needed:
        if not set(listed) & set(scanned):
            raise InputError(
                f"{sheet.path}: no session matches: {sides}. Use the same labels, or --subject-map."
            )
        return column
    if set(scanned) - set(listed):
        join.warnings.append(
            f"Every session of a subject takes the same row, although {sides}. --session-column joins by session."
        )
    return None


def _disagree(sheet: Sheet, rows: list[int], used: Sequence[int]) -> bool:
    def value(cell: str) -> object:
        return (
            None
            if sheet.is_missing(cell)
            else to_number(cell)
            if is_number(cell)
            else cell.casefold()
        )

    return (
        len(rows) > 1 and len({tuple(value(sheet.rows[i][1][k]) for k in used) for i in rows}) > 1
    )
