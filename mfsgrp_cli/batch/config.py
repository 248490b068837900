"""A study's YAML file as the settings of its stages."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mfsgrp_cli.batch.sections import SECTIONS, Entries, Reader
from mfsgrp_cli.batch.yaml_text import Entry, read_yaml
from mfsgrp_cli.command_line import portable
from mfsgrp_cli.errors import UsageError
from mfsgrp_cli.files import absolute, safe_names
from mfsgrp_cli.settings import (
    Compute,
    ExtractSettings,
    FitSettings,
    PredictSettings,
    ReportSettings,
    S,
    SimulateSettings,
    build,
)

CONFIG_FORMAT = 1
RESOLVED_NAME = "config.resolved.yaml"
_TOP_KEYS = ("version", "output", "analyses", *SECTIONS)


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


def read_config(path: Path, overrides: dict[str, Any] | None = None) -> Config:
    """Read and validate a config. `overrides` are compute settings from the command line."""
    reader = Reader(path)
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
    reader: Reader,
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
