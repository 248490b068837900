"""Joining scans to the rows of a phenotype table, through the column whose values match the files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.ids import SESSION_COLUMNS, WHOLE_NAME_RULE, id_key, refuse_collisions
from mfsgrp_cli.tables.sheet import Sheet
from mfsgrp_cli.tables.text import is_number, plain_name, to_number

_ID_NAME = re.compile(
    r"(participant|subject|subj|sub|scandir|srcsubject|patient)(id|key|label)?|id|eid"
)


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


@dataclass
class _Option:
    column: int
    rule: str
    keys: list[str | None]  # each scan's id, where the column holds it
    count: int  # of distinct subjects
    named_as_id: bool


def join_scans(
    sheet: Sheet,
    candidates: Sequence[dict[str, str]],
    sessions: Sequence[str | None],
    used: Sequence[int],
    id_column: str | None = None,
    session_column: str | None = None,
) -> Join:
    """Join by subject, or by session where a subject's rows disagree in the `used` columns."""
    option, warning = _choose(sheet, candidates, used, id_column)
    join = Join(option.column, option.rule, warnings=[warning] if warning else [])
    ids, rows_of = sheet.cells(option.column), _rows_by_key(sheet, option.column)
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
    people = [i for i, name in enumerate(sheet.header) if _ID_NAME.fullmatch(plain_name(name))]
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


def _rows_by_key(sheet: Sheet, column: int) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for i, cell in enumerate(sheet.cells(column)):
        if cell:
            rows.setdefault(id_key(cell), []).append(i)
    return rows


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


def _choose(
    sheet: Sheet, candidates: Sequence[dict[str, str]], used: Sequence[int], id_column: str | None
) -> tuple[_Option, str | None]:
    """The column and rule that match the most subjects, unless a rival would join the files differently."""
    rules = dict.fromkeys(rule for found in candidates for rule in found)
    keys = {
        rule: [id_key(found[rule]) if rule in found else None for found in candidates]
        for rule in rules
    }
    columns = [sheet.find(id_column)] if id_column is not None else _id_like_columns(sheet, used)
    options = []
    for column in columns:
        held = set(_rows_by_key(sheet, column))
        named = (
            id_column is not None
            or _ID_NAME.fullmatch(plain_name(sheet.header[column])) is not None
        )
        for rule in rules:
            if count := len(held.intersection(keys[rule])):
                options.append(
                    _Option(
                        column,
                        rule,
                        [key if key in held else None for key in keys[rule]],
                        count,
                        named,
                    )
                )
    if not options:
        likely = sorted(columns, key=lambda i: not _ID_NAME.fullmatch(plain_name(sheet.header[i])))[
            :1
        ] or [0]
        raise InputError(
            f"{sheet.path}: no {'column' if id_column is None else 'id'} matches the ids in the file "
            "names. The files suggest "
            f"{listing((next(iter(found.values())) for found in candidates), 4)}; the column "
            f"{sheet.header[likely[0]]!r} holds {listing(sheet.cells(likely[0]), 4)}. "
            f"Check the table, or give {'--id-column, ' * (id_column is None)}--id-pattern or --subject-map."
        )
    most = max(option.count for option in options)
    best = max(
        options, key=lambda option: (option.named_as_id and 2 * option.count >= most, option.count)
    )
    cells, named_columns = (
        sheet.cells(best.column),
        [i for i in columns if _ID_NAME.fullmatch(plain_name(sheet.header[i]))],
    )
    counts_rows = any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))
    if counts_rows and named_columns and not best.named_as_id:
        raise InputError(
            f"{sheet.path}: the files match the column {sheet.header[best.column]!r}, which only "
            "counts the rows, and not "
            f"{sheet.header[named_columns[0]]!r} ({listing(sheet.cells(named_columns[0]), 3)}). Use --subject-map, or "
            "--id-column if the row numbers are the ids."
        )
    rivals = [
        other
        for other in options
        if other.count >= 0.8 * best.count and _conflict(sheet, best, other)
    ]
    for rival in rivals:
        if rival.named_as_id or not best.named_as_id:
            raise InputError(
                f"{sheet.path}: {best.rule} matches the column {sheet.header[best.column]!r} and {rival.rule} "
                f"matches {sheet.header[rival.column]!r}, but they join the files to different rows. "
                "Choose with --id-column or --id-pattern."
            )
    if not rivals:
        return best, None
    return best, (
        f"The column {sheet.header[rivals[0].column]!r} also matches the files, with a different join. "
        f"{sheet.header[best.column]!r} was used for its name; --id-column chooses another."
    )


def _id_like_columns(sheet: Sheet, used: Sequence[int]) -> list[int]:
    """Columns named like an id, or whose values mostly differ."""
    return [
        i
        for i, name in enumerate(sheet.header)
        if _ID_NAME.fullmatch(plain_name(name))
        or (
            i not in used
            and (plain_name(name).endswith("id") or 2 * len(set(sheet.cells(i))) >= len(sheet.rows))
        )
    ]


def _conflict(sheet: Sheet, first: _Option, second: _Option) -> bool:
    """Whether two options send some file to rows that have nothing in common."""
    ours, theirs = _rows_by_key(sheet, first.column), _rows_by_key(sheet, second.column)
    pairs = zip(first.keys, second.keys, strict=True)
    return any(
        a is not None and b is not None and set(ours[a]).isdisjoint(theirs[b]) for a, b in pairs
    )
