"""A study's YAML file as the settings of its stages."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args, get_origin

import yaml

from mfsgrp_cli.batch.yaml_text import Entry, read_yaml
from mfsgrp_cli.command_line import PATTERN_KEYS, anchored, portable
from mfsgrp_cli.errors import UsageError, suggestion
from mfsgrp_cli.files import absolute, safe_names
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

CONFIG_FORMAT = 1
SECTIONS: dict[str, type[Settings]] = {
    "extract": ExtractSettings,
    "fit": FitSettings,
    "report": ReportSettings,
    "predict": PredictSettings,
    "simulate": SimulateSettings,
    "compute": Compute,
}
RESOLVED_NAME = "config.resolved.yaml"
_TOP_KEYS = ("version", "output", "analyses", *SECTIONS)
Entries = dict[str, Entry]


@dataclass
class Config:
    """Every stage's settings, with absolute paths. A stage that the file leaves out is empty."""

    path: Path
    output: Path
    compute: Compute
    extract: ExtractSettings | None = None
    fits: dict[str, FitSettings] = field(
        default_factory=dict
    )  # by analysis; "" where there is only `fit`
    reports: dict[str, ReportSettings] = field(default_factory=dict)
    predict: PredictSettings | None = None
    simulate: SimulateSettings | None = None

    def resolved(self) -> bytes:
        """A config with every key written out, which gives the same run from any folder."""
        content: dict[str, Any] = {"version": CONFIG_FORMAT, "output": str(self.output)}
        content |= {
            name: portable(stage)
            for name in ("extract", "predict", "simulate")
            if (stage := getattr(self, name))
        }
        if "" in self.fits or "" in self.reports:
            content |= {
                name: portable(found[""])
                for name, found in (("fit", self.fits), ("report", self.reports))
                if found
            }
        elif self.fits:
            content["analyses"] = {name: portable(fit) for name, fit in self.fits.items()}
            for report in self.reports.values():
                content["report"] = {
                    k: v for k, v in portable(report).items() if k not in ("fit_dir", "output")
                }
        content["compute"] = {
            k: v for k, v in portable(self.compute).items() if k not in ("shard", "gather")
        }
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True).encode()


class _Reader:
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


def read_config(path: Path, overrides: dict[str, Any] | None = None) -> Config:
    """Read and validate a config. `overrides` are compute settings from the command line."""
    reader = _Reader(path)
    top = reader.mapping("the file", Entry(read_yaml(path), 1), _TOP_KEYS)
    if "version" in top and top["version"].value != str(CONFIG_FORMAT):
        raise reader.fault(
            top["version"],
            f"this mfsgrp reads configs of version {CONFIG_FORMAT}. Upgrade it, or correct the version.",
        )
    if not set(top) - {"version", "output", "compute"}:
        raise UsageError(
            f"{path}: names no stage. Add extract, fit or report; `mfsgrp init` writes an example."
        )
    folder = top["output"].value if "output" in top else "results"
    if not isinstance(folder, str):
        raise reader.fault(top["output"], "output must be one folder.")
    output = absolute(reader.base / Path(folder).expanduser())
    sections = {
        name: reader.mapping(name, top.get(name), kind.model_fields)
        for name, kind in SECTIONS.items()
    }

    def stage(kind: type[S], name: str, **given: Any) -> S | None:
        return reader.settings(kind, sections[name], top[name], given) if name in top else None

    compute = stage(Compute, "compute") or build(Compute, {})
    config = Config(
        absolute(path), output, build(Compute, compute.model_dump() | (overrides or {}))
    )
    config.extract = stage(ExtractSettings, "extract", output=output / "series")
    config.predict = stage(PredictSettings, "predict", output=output / "predictions.tsv")
    config.simulate = stage(SimulateSettings, "simulate", output=output / "simulation")
    series = {"series": [str(config.extract.output)]} if config.extract else {}
    if "analyses" in top:
        _read_analyses(reader, config, top, sections, series)
    else:
        config.fits = (
            {"": fit} if (fit := stage(FitSettings, "fit", output=output / "fit", **series)) else {}
        )
        report = stage(
            ReportSettings,
            "report",
            output=output / "report",
            fit_dir=fit.output if fit else output / "fit",
        )
        config.reports = {"": report} if report else {}
    return config


def _read_analyses(
    reader: _Reader,
    config: Config,
    top: Entries,
    sections: dict[str, Entries],
    series: dict[str, Any],
) -> None:
    """Each analysis is `fit` with some keys replaced, and has a folder of its own."""
    analyses = reader.mapping("analyses", top["analyses"])
    if not analyses or "" in analyses:
        raise reader.fault(
            top["analyses"], "analyses must hold named analyses, each with keys of fit."
        )
    for name, key in (("fit", "output"), ("report", "output"), ("report", "fit_dir")):
        if key in sections[name]:
            raise reader.fault(
                sections[name][key],
                f"with analyses, each has its own folders. Remove {key} from {name}.",
            )
    folders = safe_names(analyses, ["series", "simulation", "predictions.tsv", RESOLVED_NAME])
    for name, entry in analyses.items():
        own, folder = (
            reader.mapping(f"the analysis {name}", entry, FitSettings.model_fields),
            config.output / folders[name],
        )
        fit = reader.settings(
            FitSettings, sections["fit"] | own, entry, series | {"output": folder / "fit"}
        )
        if fit.output in [other.output for other in config.fits.values()]:
            raise reader.fault(entry, "two analyses have the same output. Give each its own.")
        config.fits[name] = fit
        if "report" in top:
            given = {"fit_dir": fit.output, "output": folder / "report"}
            config.reports[name] = reader.settings(
                ReportSettings, sections["report"], top["report"], given
            )
