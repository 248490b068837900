"""Running tasks on this machine or on Dask, skipping those that are finished."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

from threadpoolctl import threadpool_limits

from mfsgrp_cli.archive import pack, unpack
from mfsgrp_cli.errors import InputError, counted, listing
from mfsgrp_cli.execution.local import local_jobs, map_locally
from mfsgrp_cli.execution.progress import progress
from mfsgrp_cli.execution.store import Result, Store, Task, code_digest, digest
from mfsgrp_cli.files import write_bytes
from mfsgrp_cli.settings import Compute

log = logging.getLogger(__name__)


def perform(task: Task, code: str) -> tuple[str, bytes]:
    """What a worker does. One BLAS thread keeps the bytes of a result the same wherever it runs."""
    if code != code_digest():
        raise InputError(
            "A worker has another version of mfsgrp. Install the same one on every node."
        )
    threadpool_limits(1)
    return task.key, pack(task.function(*task.args))


class Workers:
    """Runs a stage's tasks. Workers start only when there is something to do."""

    def __init__(self, compute: Compute, store: Store) -> None:
        self._compute, self._store = compute, store
        self._stack = ExitStack()
        self._client: Any = None

    def __enter__(self) -> Self:
        self._stack.enter_context(threadpool_limits(1))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run_plan(
        self, tasks: Sequence[Task], label: str, usable: Callable[[Result], bool] = bool
    ) -> list[Result] | None:
        """Like `run`, for the tasks that shards divide. A shard does its share and returns None."""
        marks = self._store.folder / f"shards-{digest([task.key for task in tasks])}"
        if part := self._compute.part:
            index, count = part
            write_bytes(marks / f"started-{count}", b"")
            self.run(tasks[index - 1 :: count], label, usable)
            write_bytes(marks / f"done-{index}-of-{count}", b"")
            log.info(
                f"Shard {index}/{count} is done. When all are, run this again with --gather in place of --shard."
            )
            return None
        counts = [int(path.name.removeprefix("started-")) for path in marks.glob("started-*")]
        absent = [
            [f"{i}/{n}" for i in range(1, n + 1) if not (marks / f"done-{i}-of-{n}").exists()]
            for n in counts
        ]
        missing = min(absent, key=len, default=[])
        if (missing or (self._compute.gather and not counts)) and not all(
            self._store.get(task.key) for task in tasks
        ):
            cause = (
                f"Missing shards: {listing(missing, 50)}."
                if missing
                else "No shard has run with these inputs and settings."
            )
            if self._compute.gather:
                raise InputError(
                    f"{cause} Run them, or run without --gather to do their work here."
                )
            log.info(f"{cause} Their work is done here.")
        return self.run(tasks, label, usable)

    def run(
        self, tasks: Sequence[Task], label: str, usable: Callable[[Result], bool] = bool
    ) -> list[Result]:
        """Each task's result, in order. A stored result that is `usable` is not computed again."""
        unique = {task.key: task for task in tasks}
        results = {
            key: found
            for key in unique
            if (found := self._store.get(key)) is not None and usable(found)
        }
        todo = [task for key, task in unique.items() if key not in results]
        if results:
            log.info(f"{label}: {len(results)} of {counted(len(unique), 'task')} already done.")
        if todo:
            with progress(label, len(todo)) as advance:
                for key, packed in self._execute(todo):
                    self._store.put(key, packed)
                    results[key] = unpack(packed)  # as a later run will read it
                    advance()
        return [results[task.key] for task in tasks]

    def _execute(self, tasks: list[Task]) -> Iterator[tuple[str, bytes]]:
        if self._compute.scheduler or self._compute.cluster:
            from mfsgrp_cli.execution import cluster

            self._client = self._client or self._stack.enter_context(
                cluster.connect(self._compute, self._store.folder)
            )
            yield from cluster.complete(self._client, perform, tasks, code_digest())
        else:
            jobs = min(local_jobs(self._compute.jobs), len(tasks))
            yield from map_locally(
                perform, [(task, code_digest()) for task in tasks], jobs, ordered=False
            )
