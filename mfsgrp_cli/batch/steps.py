"""The steps that a config asks for, in the order they run."""

from collections.abc import Sequence

from mfsgrp_cli.batch.config import Config
from mfsgrp_cli.errors import UsageError
from mfsgrp_cli.settings import Settings


def steps(config: Config, only: Sequence[str]) -> list[tuple[str, str, Settings]]:
    """The stage, analysis name and settings of each step, in order."""
    planned: list[tuple[str, str, Settings | None]] = [("extract", "", config.extract)]
    for name in config.fits or config.reports:
        planned += [
            ("fit", name, config.fits.get(name)),
            ("report", name, config.reports.get(name)),
        ]
    planned += [("predict", "", config.predict), ("simulate", "", config.simulate)]
    chosen = [
        (stage, name, settings)
        for stage, name, settings in planned
        if settings and (not only or stage in only)
    ]
    if not chosen:
        raise UsageError(
            f"{config.path}: has no {' or '.join(only)} section. Add one, or leave --stage out."
        )
    return chosen
