"""Finding the column of a table that holds the ids of the files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.ids import id_key
from mfsgrp_cli.tables.sheet import Sheet
from mfsgrp_cli.tables.text import plain_name

ID_NAME = re.compile(
    r"(participant|subject|subj|sub|scandir|srcsubject|patient)(id|key|label)?|id|eid"
)


@dataclass
class Match:
    column: int
    rule: str
    keys: list[str | None]  # each scan's id, where the column holds it
    count: int  # of distinct subjects
    named_as_id: bool


def rows_by_key(sheet: Sheet, column: int) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for i, cell in enumerate(sheet.cells(column)):
        if cell:
            rows.setdefault(id_key(cell), []).append(i)
    return rows


def choose_match(
    sheet: Sheet, candidates: Sequence[dict[str, str]], used: Sequence[int], id_column: str | None
) -> tuple[Match, str | None]:
    """The column and rule that match the most subjects, unless a rival would join the files differently."""
    rules = dict.fromkeys(rule for found in candidates for rule in found)
    keys = {
        rule: [id_key(found[rule]) if rule in found else None for found in candidates]
        for rule in rules
    }
    columns = [sheet.find(id_column)] if id_column is not None else _id_like_columns(sheet, used)
    options = []
    for column in columns:
        held = set(rows_by_key(sheet, column))
        named = (
            id_column is not None or ID_NAME.fullmatch(plain_name(sheet.header[column])) is not None
        )
        for rule in rules:
            if count := len(held.intersection(keys[rule])):
                options.append(
                    Match(
                        column,
                        rule,
                        [key if key in held else None for key in keys[rule]],
                        count,
                        named,
                    )
                )
    if not options:
        likely = sorted(columns, key=lambda i: not ID_NAME.fullmatch(plain_name(sheet.header[i])))[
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
        [i for i in columns if ID_NAME.fullmatch(plain_name(sheet.header[i]))],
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
        if ID_NAME.fullmatch(plain_name(name))
        or (
            i not in used
            and (plain_name(name).endswith("id") or 2 * len(set(sheet.cells(i))) >= len(sheet.rows))
        )
    ]


def _conflict(sheet: Sheet, first: Match, second: Match) -> bool:
    """Whether two options send some file to rows that have nothing in common."""
    ours, theirs = rows_by_key(sheet, first.column), rows_by_key(sheet, second.column)
    pairs = zip(first.keys, second.keys, strict=True)
    return any(
        a is not None and b is not None and set(ours[a]).isdisjoint(theirs[b]) for a, b in pairs
    )
