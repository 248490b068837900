"""`mfsgrp init`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mfsgrp_cli.cli.printing import say

if TYPE_CHECKING:
    from mfsgrp_cli.settings import InitSettings


def command(settings: InitSettings) -> None:
    """Write a commented starter config for `mfsgrp run`."""
    from mfsgrp_cli.batch.starter import write_starter

    write_starter(settings)
    say(
        f"Wrote {settings.output}. Set its paths and targets, then check it with "
        "`mfsgrp run --dry-run`."
    )
