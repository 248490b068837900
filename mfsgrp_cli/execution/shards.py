"""The marks that shards leave, by which a later run knows which of them are missing."""

from pathlib import Path

from mfsgrp_cli.files import write_bytes


class ShardMarks:
    """Empty files in a folder that belongs to one list of tasks."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def mark_started(self, count: int) -> None:
        write_bytes(self._folder / f"started-{count}", b"")

    def mark_done(self, index: int, count: int) -> None:
        write_bytes(self._done(index, count), b"")

    def missing(self) -> list[str] | None:
        """The unfinished shards, each as `I/N`, or None if no shard has started.

        The tasks may have been divided in several ways. The one with the fewest missing counts.
        """
        divisions = []
        for path in self._folder.glob("started-*"):
            count = int(path.name.removeprefix("started-"))
            divisions.append(self._missing_of(count))
        return min(divisions, key=len, default=None)

    def _missing_of(self, count: int) -> list[str]:
        indices = range(1, count + 1)
        return [f"{index}/{count}" for index in indices if not self._done(index, count).exists()]

    def _done(self, index: int, count: int) -> Path:
        return self._folder / f"done-{index}-of-{count}"
