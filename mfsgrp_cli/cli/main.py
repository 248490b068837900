"""The `mfsgrp` command: its subcommands, and how a failure reaches the user."""

import errno
import io
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from mfsgrp_cli import __version__
from mfsgrp_cli.cli import demo, extract, fit, init, predict, report, run, sbatch, simulate
from mfsgrp_cli.cli.printing import show_messages
from mfsgrp_cli.errors import InputError

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
log = logging.getLogger(__name__)
COMMANDS = {
    module.__name__.rpartition(".")[2]: module.command
    for module in (demo, extract, fit, report, predict, simulate, run, init, sbatch)
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mfsgrp {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Which brain regions predict this score, and can I trust the answer?

    A study goes through extract, fit and report. `mfsgrp demo -o demo` shows all three.
    """


def make_app(words: list[str]) -> typer.Typer:
    """Only a command that is named gets its flags: loading the settings takes as long as the rest of `--help`."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name, command in COMMANDS.items():
        if name in words:
            from mfsgrp_cli.cli.options import with_flags

            app.command(name)(with_flags(command))
        else:
            app.command(name, help=command.__doc__)(lambda: None)
    return app


def explain(error: Exception) -> str:
    """An error as a message that names the cause and the remedy."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Finished work is kept: run the command again with fewer --jobs, or more memory."
    if isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = (
            "Free some space and run the command again; finished work is kept."
            if full
            else "Check the path and its permissions."
        )
        return (
            f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}. {remedy}"
        )
    return (
        f"mfsgrp met a fault of its own ({type(error).__name__}: {error}). MFSGRP_DEBUG=1 "
        "shows where, for a bug report."
    )


def main() -> None:
    """Exit with 0 on success, 2 on a usage error and 1 on any other failure."""
    os.environ.update(
        dict.fromkeys(THREAD_VARIABLES, "1")
    )  # parallel work is by process, and NumPy is not yet loaded
    signal.signal(
        signal.SIGTERM, lambda number, _: sys.exit(128 + number)
    )  # so that workers and jobs are stopped
    if isinstance(sys.stdout, io.TextIOWrapper):  # a job may run in an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    show_messages()
    try:
        make_app(sys.argv[1:])(prog_name="mfsgrp")
    except Exception as error:
        if os.environ.get("MFSGRP_DEBUG"):
            raise
        log.error(explain(error))
        sys.exit(error.exit_status if isinstance(error, InputError) else 1)
