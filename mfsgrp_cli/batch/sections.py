"""A config's sections as settings, with every fault at its line."""

from pathlib import Path
from typing import Any, get_args, get_origin

from mfsgrp_cli.batch.yaml_text import Entry
from mfsgrp_cli.command_line import PATTERN_KEYS, anchored
from mfsgrp_cli.errors import UsageError, suggestion
from mfsgrp_cli.files import absolute
from mfsgrp_cli.settings import (
    Compute,
    ExtractSettings,
    FitSettings,
    PredictSettings,
    ReportSettings,
    S,
    Settings,
    SimulateSettings,
    build,
)

SECTIONS: dict[str, type[Settings]] = {
    "extract": ExtractSettings,
    "fit": FitSettings,
    "report": ReportSettings,
    "predict": PredictSettings,
    "simulate": SimulateSettings,
    "compute": Compute,
}
Entries = dict[str, Entry]


class Reader:
    """Turns a file's entries into settings, with every fault at its line."""

    def __init__(self, path: Path) -> None:
        self.path, self.base = path, absolute(path).parent

    def fault(self, entry: Entry, text: str) -> UsageError:
        return UsageError(f"{self.path}, line {entry.line}: {text}")

    def mapping(self, name: str, entry: Entry | None, known: Any = None) -> Entries:
        """A section's entries. `known` holds its valid keys, which may also be spelled with hyphens."""
        if entry is None or entry.value is None:
            return {}
        if not isinstance(entry.value, dict):
            raise self.fault(entry, f"{name} must hold indented `key: value` lines.")
        found: Entries = {}
        for written, item in entry.value.items():
            key = written if known is None else written.replace("-", "_")
            if known is not None and key not in known:
                homes = [section for section, kind in SECTIONS.items() if key in kind.model_fields]
                hint = (
                    f"It belongs under {' or '.join(homes)}." if homes else suggestion(key, known)
                )
                raise self.fault(item, f"unknown key {written!r} in {name}. {hint}")
            if found.setdefault(key, item) is not item:
                raise self.fault(
                    item, f"duplicate key {written!r}, first on line {found[key].line}. Keep one."
                )
        return found

    def settings(self, kind: type[S], entries: Entries, home: Entry, given: dict[str, Any]) -> S:
        """Settings from entries, over the `given` defaults. `home` is the section, to blame for what is absent."""
        values = given | {
            key: self._value(kind, key, entry)
            for key, entry in entries.items()
            if entry.value is not None
        }
        return build(
            kind,
            values,
            lambda key: (
                f"{self.path}, line {entries.get(key, home).line}{f', {key}' if key else ''}"
            ),
        )

    def _value(self, kind: type[Settings], key: str, entry: Entry) -> Any:
        annotation, value = kind.model_fields[key].annotation, entry.value
        if isinstance(value, dict) or (
            isinstance(value, list) and not all(isinstance(item, str) for item in value)
        ):
            raise self.fault(
                entry,
                f"{key} takes plain values. Put quotes around one that holds a colon or braces.",
            )
        if get_origin(annotation) is list:
            items = [str(item) for item in (value if isinstance(value, list) else [value])]
            if key in PATTERN_KEYS:
                return [anchored(item, self.base) for item in items]
            return [self._table(item) for item in items] if key == "confounds" else items
        if isinstance(value, str) and Path in (annotation, *get_args(annotation)):
            return absolute(self.base / Path(value).expanduser())
        return self._table(value) if key == "confounds_file" and isinstance(value, str) else value

    def _table(self, text: str) -> str:
        """A confounds table is looked for beside the config first, and then in each scan's folder."""
        path = self.base / text
        return (
            str(path)
            if path.is_file() or ("{scan}" in text and "/" in text and path.parent.is_dir())
            else text
        )
