"""Subject and session ids: how they are spelled, and where in a path they may stand."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.sheet import read_sheet
from mfsgrp_cli.tables.text import plain_name

BIDS_RULE = "the sub- label"
WHOLE_NAME_RULE = "the file name"
SESSION_COLUMNS = ("session", "sessionid", "ses", "visit", "visitid", "timepoint", "wave")

_NOT_SUBJECT = re.compile(
    r"(?<![a-z])(run|ses|session|rest|task|res|echo|visit|atlas)[-_]?[a-z]*[0-9]+", re.IGNORECASE
)


def id_key(text: str) -> str:
    """What is left of an id without its spelling: `sub-0010043`, `0010043` and `10043.0` are all `10043`."""
    key = re.sub(
        r"^(sub|ses|session)[-_](?=.)|^sub(?=[0-9])", "", text.strip().lstrip("'").casefold()
    )
    number = re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", key)
    return number[1] if number else key


def refuse_collisions(ids: Iterable[str], where: object) -> None:
    """Two ids that differ only in their leading zeros may be two people, and cannot be told apart."""
    spellings: dict[str, set[str]] = {}
    for text in ids:
        spellings.setdefault(id_key(text), set()).add(text)
    for texts in spellings.values():
        if len({len(re.sub(r"[.,]0+$|[^0-9]", "", text)) for text in texts}) > 1:
            raise InputError(
                f"{where}: the ids {listing(sorted(texts))} would be taken for one subject. "
                "Spell one subject's id one way, and give different subjects different numbers."
            )


def session_of(path: Path) -> str | None:
    """The session that a file's name or folders state."""
    for part in reversed(path.parts[-4:]):
        if found := re.search(r"(?:^|_)(?:ses-|session[-_]?)([a-z0-9]+)", part, re.IGNORECASE):
            return found[1]
    return None


def name_shape(path: Path) -> str:
    """A file's name with its numbers blanked. A rule learned on one file holds for others of its shape."""
    return re.sub(r"[0-9]+", "#", path.name)


def candidate_ids(path: Path, source: Path | None = None) -> dict[str, str]:
    """Every id that a path might state, by the rule that finds it. `source` is the scan a series came from."""
    for part in [*reversed(path.parts[-4:]), *(reversed(source.parts[-4:]) if source else ())]:
        if found := re.search(r"(?:^|_)(sub-[a-z0-9]+)(?=[_.]|$)", part, re.IGNORECASE):
            return {BIDS_RULE: found[1]} | ({} if part == path.name else _name_ids(path))
    rules = _name_ids(path)
    for owner, label in ((path, "the"), (source, "the scan's")):
        for depth, folder in enumerate(list(owner.parents)[:4] if owner else []):
            rules[f"{label} folder" + (f" {depth} up" if depth else "")] = folder.name
    return rules


def _name_ids(path: Path) -> dict[str, str]:
    stem = re.sub(r"(_atlas-[a-z0-9]+)?_timeseries$", "", path.stem, flags=re.IGNORECASE)
    words = stem.split("_")
    rules = {
        f"number {i} in the file name": n
        for i, n in enumerate(re.findall(r"[0-9]+", _NOT_SUBJECT.sub("", stem)), 1)
    }
    for i, word in enumerate(words[:6], 1):
        if not word.isdigit():
            rules[f"part {i} of the file name"] = word
        if 1 < i < len(words):
            rules[f"the first {i} parts of the file name"] = "_".join(words[:i])
    return rules | {WHOLE_NAME_RULE: stem, f"{WHOLE_NAME_RULE} with its ending": path.name}


def ids_by_pattern(paths: Sequence[Path], pattern: str) -> list[str]:
    """The first group of a regular expression, searched for in the name and then in the whole path."""
    ids = []
    for path in paths:
        found = re.search(pattern, path.name) or re.search(pattern, path.as_posix())
        if not found or not found[min(1, found.re.groups)]:
            raise InputError(
                f"{path}: --id-pattern {pattern!r} finds no id in this path. Correct the pattern."
            )
        ids.append(found[min(1, found.re.groups)])
    return ids


def ids_by_table(paths: Sequence[Path], table: Path) -> tuple[list[str], list[str | None]]:
    """Subjects and sessions from a table with the columns `file`, `subject` and, if wanted, `session`."""
    sheet = read_sheet(table, ["file", "subject"])
    session = next(
        (i for i, name in enumerate(sheet.header) if plain_name(name) in SESSION_COLUMNS), None
    )
    file, subject = sheet.find("file"), sheet.find("subject")
    listed: dict[tuple[str, ...], set[tuple[str, str | None]]] = {}
    for _, cells in sheet.rows:
        parts = tuple(part for part in Path(cells[file].replace("\\", "/")).parts if part != "..")
        if cells[subject]:
            listed.setdefault(parts, set()).add(
                (cells[subject], None if session is None else cells[session])
            )
    found = []
    for path in paths:
        endings = [*(path.parts[i:] for i in range(len(path.parts))), (path.stem,)]
        entries = next((listed[ending] for ending in endings if ending in listed), set())
        if len(entries) != 1:
            raise InputError(
                f"{table}: {len(entries)} subjects are listed for {path}. List exactly one."
            )
        found.append(next(iter(entries)))
    return [name for name, _ in found], [
        visit or session_of(p) for (_, visit), p in zip(found, paths, strict=True)
    ]
