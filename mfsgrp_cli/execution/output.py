"""An output folder: its lock, its log, its finished work, and files that appear together or not at all."""

import json
import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.store import Store
from mfsgrp_cli.files import PARTIAL_SUFFIX, json_bytes, staged, write_bytes
from mfsgrp_cli.settings import Compute

WORK_FOLDER = ".mfsgrp"
LOG_NAME = "mfsgrp.log"
log = logging.getLogger(__name__)


class Transcript(logging.Handler):
    """A stage's messages, held until its inputs have passed their checks and there is a folder to log to."""

    def __init__(self) -> None:
        super().__init__()
        self.records: list[logging.LogRecord] = []
        self.setFormatter(
            logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
        )
        self._path: Path | None = None

    def emit(self, record: logging.LogRecord) -> None:
        self.records.append(record)
        self._append([record])

    def write_to(self, path: Path) -> None:
        self._path = path
        self._append(self.records)

    def messages(self, level: int) -> list[str]:
        return [record.getMessage() for record in self.records if record.levelno == level]

    def _append(self, records: list[logging.LogRecord]) -> None:
        if self._path is not None:  # a full disk is reported by the write that matters
            with (
                suppress(OSError),
                self._path.open("a", encoding="utf-8", errors="replace") as stream,
            ):
                stream.writelines(self.format(record) + "\n" for record in records)


@contextmanager
def transcript() -> Iterator[Transcript]:
    """Collect the package's messages, and the error that ends a stage."""
    logger, handler = logging.getLogger("mfsgrp_cli"), Transcript()
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield handler
    except Exception as error:
        handler.emit(
            logging.makeLogRecord(
                {"msg": str(error), "levelno": logging.ERROR, "levelname": "ERROR"}
            )
        )
        raise
    finally:
        logger.removeHandler(handler)


class Output:
    """The folder that one stage writes to."""

    def __init__(self, folder: Path, stage: str) -> None:
        self.folder = folder
        self.work = folder / WORK_FOLDER
        self.store = Store(self.work / stage)
        self._manifest = self.work / f"{stage}-files.json"
        # The folder holds an earlier run's outputs, but the user has deleted the record of which they are.
        self._was_tidied = (folder / LOG_NAME).exists() and not self.work.exists()

    def publish(self, files: Mapping[str, bytes], seal: str | None = None) -> None:
        """Write every file before any takes its place, and remove the earlier outputs that are now stale.

        `seal` names a file that readers require. It is absent while the others are being replaced.
        """
        try:
            earlier = [
                name for name in json.loads(self._manifest.read_bytes()) if self._holds(name)
            ]
        except (OSError, ValueError, TypeError):
            earlier = list(files) if self._was_tidied else []
        if theirs := [
            name for name in sorted(set(files) - set(earlier)) if (self.folder / name).exists()
        ]:
            raise InputError(
                f"{self.folder / theirs[0]}: is in the way, and mfsgrp did not write it. Move it and run the command "
                "again, or give -o another folder."
            )
        write_bytes(self._manifest, json_bytes(sorted({*earlier, *files})))
        with ExitStack() as stack:
            for name in sorted(
                files, key=lambda name: name != seal
            ):  # the first entered is the last to land
                stack.enter_context(staged(self.folder / name, files[name]))
            if seal is not None:
                (self.folder / seal).unlink(missing_ok=True)
        for name in set(earlier) - set(files):
            (self.folder / name).unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # it stays if anything else is in it
                    (self.folder / parent).rmdir()
        write_bytes(self._manifest, json_bytes(sorted(files)))

    def _holds(self, name: str) -> bool:
        return (self.folder / name).resolve().is_relative_to(self.folder.resolve())


@contextmanager
def output_folder(
    folder: Path, stage: str, messages: Transcript, compute: Compute | None = None
) -> Iterator[Output]:
    """Make and lock the folder. Shards take no lock: each writes only whole files that are its own."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file, where a folder is needed. Give another name to -o.")
    output, part = Output(folder, stage), compute.part if compute else None
    output.work.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if part is None:
            try:
                stack.enter_context(FileLock(output.work / "lock", timeout=0))
            except Timeout:
                raise InputError(
                    f"{folder}: another mfsgrp run is writing here. Wait for it, or use another -o."
                ) from None
            except NotImplementedError:
                log.warning(
                    f"{folder}: this file system has no locks, so do not start two runs in this folder."
                )
            _remove_leftovers(folder)
        messages.write_to(folder / (f"mfsgrp-shard-{part[0]}.log" if part else LOG_NAME))
        yield output


def _remove_leftovers(folder: Path) -> None:
    """Partial files of a killed run. A recent one may belong to a shard that is still running."""
    for pattern in ("", "*/", f"{WORK_FOLDER}/*/"):
        for path in folder.glob(f"{pattern}.*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > 3600:
                    path.unlink()
