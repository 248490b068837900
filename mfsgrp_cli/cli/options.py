"""Commands whose flags are made from the definitions of their settings."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from mfsgrp_cli import settings
from mfsgrp_cli.command_line import choices, extras, in_reading_order
from mfsgrp_cli.settings import Settings, build, flag


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a function of settings objects as one that Typer can call with a value for each of their fields."""
    kinds: list[type[Settings]] = [
        getattr(settings, p.annotation) for p in inspect.signature(command).parameters.values()
    ]

    def call(**values: Any) -> None:
        given = {
            key: value
            for key, value in values.items()
            if value not in (None, []) and value is not False
        }
        command(
            *(
                build(kind, {key: given[key] for key in kind.model_fields if key in given})
                for kind in kinds
            )
        )

    parameters = [
        _parameter(name, field) for kind in kinds for name, field in in_reading_order(kind).items()
    ]
    call.__doc__ = command.__doc__
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    """Typer only collects text. The settings convert and check it, exactly as they do for a YAML file."""
    repeats, noted = get_origin(field.annotation) is list, extras(field)
    if noted.get("positional"):
        info = typer.Argument(help=field.description, show_default=False, metavar=name.upper())
    else:
        allowed = f" One of {', '.join(choices(field))}." if choices(field) else ""
        defaults = [] if field.is_required() or field.default in (None, False) else field.default
        shown = ", ".join(map(str, defaults if isinstance(defaults, list) else [defaults]))
        info = typer.Option(
            flag(name),
            *(["-o"] if name == "output" else []),
            metavar=_metavar(field),
            show_default=False,
            help=f"{field.description}{allowed}{' Repeatable.' * repeats}{f' Default: {shown}.' if shown else ''}",
            rich_help_panel=noted.get("panel"),
        )
    kind: Any = bool if field.annotation is bool else list[str] if repeats else str
    default = inspect.Parameter.empty if field.is_required() else False if kind is bool else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info]
    )


def _metavar(field: FieldInfo) -> str | None:
    if field.annotation is bool:
        return " "
    kinds = repr((field.annotation, get_args(field.annotation)))
    by_type = (
        "NAME"
        if choices(field)
        else "X"
        if "float" in kinds
        else "N"
        if "int" in kinds
        else "FILE"
        if Path.__name__ in kinds
        else "TEXT"
    )
    return extras(field).get("metavar") or by_type
