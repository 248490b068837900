"""A commented starter config, written from the definitions of the settings."""

import json
import textwrap

from mfsgrp_cli.batch.config import CONFIG_FORMAT
from mfsgrp_cli.batch.sections import SECTIONS
from mfsgrp_cli.command_line import choices, in_reading_order
from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.settings import InitSettings

_OPENING = f"""\
# An mfsgrp study. Check it with `mfsgrp run FILE --dry-run`, and run it with `mfsgrp run FILE`.
# Paths are relative to this file. Each key is the flag of the same name; those commented out show their defaults.
# Remove a section to skip its stage. Without extract, give `series` under fit.
version: {CONFIG_FORMAT}
output: results
"""
_ANALYSES = """
# Several analyses: each takes the keys of fit, replaces some, and has its own folder.
# analyses:
#   age:
#     target: [age]
#   iq:
#     target: [iq]
#     covariate: [age, mean_fd]
"""
_EXAMPLES: dict[str, dict[str, object]] = {
    "extract": {"scans": ["derivatives/fmriprep"]},
    "fit": {"phenotypes": "participants.tsv", "target": ["age"]},
    "report": {},
    "compute": {},
}
_SET_BY_RUN = ("output", "fit_dir", "shard", "gather")


def starter_text() -> str:
    parts = [_OPENING]
    for section, examples in _EXAMPLES.items():
        parts.append(f"\n{section}:\n")
        fields = in_reading_order(SECTIONS[section])
        for key in [*examples, *(key for key in fields if key not in (*examples, *_SET_BY_RUN))]:
            field, allowed = fields[key], choices(fields[key])
            text = f"{field.description}" + (f" Choices: {', '.join(allowed)}." if allowed else "")
            value = json.dumps(examples.get(key, None if field.is_required() else field.default))
            parts.append(
                textwrap.fill(text, 110, initial_indent="  ## ", subsequent_indent="  ## ") + "\n"
            )
            parts.append(f"  {'' if key in examples else '# '}{key}: {value}\n")
        parts.append(_ANALYSES if section == "fit" else "")
    return "".join(parts)


def write_starter(settings: InitSettings) -> None:
    if settings.output.exists():
        raise InputError(
            f"{settings.output}: already exists, and was left alone. Give -o a new name."
        )
    write_bytes(settings.output, starter_text().encode())
