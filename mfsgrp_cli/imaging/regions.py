"""What region names say: the bundled AAL table, sides, and left and right pairs. No image is read here."""

import re
from functools import cache
from pathlib import Path

from mfsgrp_cli.tables.tsv import Record, read_records

DATA = Path(__file__).parent / "data"
_SIDE = re.compile(r"(?<![a-z0-9])(l|r|lh|rh|left|right)(?![a-z0-9])", re.IGNORECASE)


@cache
def _aal_table() -> list[Record]:
    return read_records(DATA / "aal.tsv", {"index": int, "name": str, "description": str})


def aal_names() -> dict[int, str]:
    """AAL's short names by code, in atlas order."""
    return {row["index"]: row["name"] for row in _aal_table()}


def description(name: str) -> str:
    """The readable name of an AAL region; nothing for any other."""
    return next((row["description"] for row in _aal_table() if row["name"] == name), "")


def named_side(name: str) -> str | None:
    """`left` or `right`, where the name states one."""
    sides = {found[0].lower() for found in _SIDE.findall(name)}
    return {"l": "left", "r": "right"}[sides.pop()] if len(sides) == 1 else None


def without_side(name: str) -> str:
    """The name that a left and a right region share."""
    return _SIDE.sub("*", name) if named_side(name) else name
