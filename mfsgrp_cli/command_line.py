"""Settings as the command line shows them: their order and choices, and the command that gives them."""

import glob
import inspect
import os
import shlex
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from mfsgrp_cli.files import absolute
from mfsgrp_cli.settings import Settings, flag

PATTERN_KEYS = ("scans", "series")


def extras(field: FieldInfo) -> dict[str, Any]:
    """What `setting` and `argument` noted about a field."""
    return dict(field.json_schema_extra) if isinstance(field.json_schema_extra, dict) else {}


def choices(field: FieldInfo) -> tuple[str, ...]:
    """The values that a field allows, where they are few."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())


def in_reading_order(kind: type[Settings]) -> dict[str, FieldInfo]:
    """A command's own fields, then those it shares with others."""
    names = [
        name
        for base in kind.__mro__
        for name in inspect.get_annotations(base)
        if name in kind.model_fields
    ]
    return {name: kind.model_fields[name] for name in [*names, *kind.model_fields]}


def anchored(pattern: str, base: Path) -> str:
    """A path or glob as seen from `base`, whose own name is never read as a glob."""
    path = Path(pattern).expanduser()
    literal = os.path.lexists(base / path) or not glob.has_magic(pattern)
    return str(absolute(Path(base if literal else glob.escape(str(base))) / path))


def portable(settings: Settings) -> dict[str, Any]:
    """Plain values with absolute paths, so that they mean the same from any folder."""
    values = {key: getattr(settings, key) for key in in_reading_order(type(settings))}
    for key, value in values.items():
        if isinstance(value, Path):
            values[key] = str(absolute(value))
        elif key in PATTERN_KEYS:
            values[key] = [anchored(pattern, Path.cwd()) for pattern in value]
    return values


def as_command(name: str, settings: Settings) -> str:
    """The shell command, with every value that is not the default, and the seed."""
    arguments, options = [], []
    for key, value in portable(settings).items():
        field = type(settings).model_fields[key]
        values = value if isinstance(value, list) else [value]
        if extras(field).get("positional"):
            arguments += values
        elif value is True:
            options.append(flag(key))
        elif value != field.default or key == "seed":
            options += [f"{flag(key)}={shlex.quote(str(item))}" for item in values]
    return " ".join(["mfsgrp", name, *map(shlex.quote, arguments), *options])
