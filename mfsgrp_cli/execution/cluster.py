"""Dask: an existing scheduler, or workers that dask-jobqueue starts.

The nodes must share a file system.
"""

import logging
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.job import JobRequest, job_request
from mfsgrp_cli.execution.store import Task
from mfsgrp_cli.settings import Compute

try:
    import dask_jobqueue
    import distributed
except ImportError:
    raise InputError(
        "--scheduler and --cluster need Dask. Install mfsgrp-cli with its extra: [dask]."
    ) from None

DEFAULT_JOBS = 4
CONNECT_SECONDS = 15
SECONDS_BETWEEN_REMINDERS = 60  # while the first worker waits in the queue
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _QueueingSystem:
    cluster_class: Any
    submit_command: str
    account_option: str  # what dask-jobqueue calls the account


_SYSTEMS = {
    "slurm": _QueueingSystem(
        cluster_class=dask_jobqueue.SLURMCluster, submit_command="sbatch", account_option="account"
    ),
    "pbs": _QueueingSystem(
        cluster_class=dask_jobqueue.PBSCluster, submit_command="qsub", account_option="account"
    ),
    "sge": _QueueingSystem(
        cluster_class=dask_jobqueue.SGECluster, submit_command="qsub", account_option="project"
    ),
}


@contextmanager
def connect(compute: Compute, folder: Path) -> Iterator[Any]:
    """A client with at least one worker. A cluster that this starts is stopped on the way out."""
    reminder = "Waiting for the first Dask worker."
    with ExitStack() as stack:
        try:
            target = compute.scheduler
            if compute.cluster:
                cluster = _start(
                    compute.cluster,
                    job_request(compute),
                    jobs=compute.jobs or DEFAULT_JOBS,
                    interface=compute.interface,
                    log_folder=folder,
                )
                target = stack.enter_context(cluster)
                reminder += f" Job logs go to {folder}."
            client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
            stack.enter_context(client)
            while not _has_worker(client):
                log.info(reminder)
        except (OSError, ValueError, RuntimeError) as error:
            place = compute.scheduler or f"the {compute.cluster} queue"
            raise InputError(
                f"Cannot use {place} ({error}). Check the address and the cluster settings."
            ) from None
        yield client


def _has_worker(client: Any) -> bool:
    try:
        client.wait_for_workers(1, timeout=SECONDS_BETWEEN_REMINDERS)
    except TimeoutError:
        return False
    return True


@contextmanager
def _start(
    name: str, request: JobRequest, *, jobs: int, interface: str | None, log_folder: Path
) -> Iterator[Any]:
    """A cluster of one-core jobs on the queueing system of this name."""
    system = _SYSTEMS[name]
    if shutil.which(system.submit_command) is None:
        raise InputError(
            f"--cluster {name} needs the command {system.submit_command}. Run this on a login node."
        )
    with system.cluster_class(
        cores=1,
        processes=1,
        memory=f"{request.memory_gb}GiB",
        walltime=request.walltime,
        queue=request.queue,
        interface=interface,
        job_extra_directives=request.directives,
        job_name="mfsgrp",
        job_script_prologue=request.setup,
        log_directory=str(log_folder),
        python=shlex.quote(sys.executable),
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard"],
        **{system.account_option: request.account},
    ) as cluster:
        cluster.scale(jobs)
        # Submit now, so that a refusal is an error here and not a long wait.
        cluster.sync(cluster._correct_state)
        cluster.adapt(minimum=jobs, maximum=jobs)  # replaces workers that reach their time limit
        yield cluster


def worker_count(client: Any, compute: Compute) -> int:
    """Those that are there or, where more were asked for, soon will be."""
    asked = (compute.jobs or DEFAULT_JOBS) if compute.cluster else 1
    return max(asked, len(client.nthreads()))


def complete(
    client: Any, perform: Callable[..., Any], bundles: Sequence[list[Task]], code: str
) -> Iterator[Any]:
    """Results as they finish. Dask gives the tasks of a lost worker to another."""
    pending = distributed.as_completed(
        client.map(perform, bundles, code=code, pure=False), loop=client.loop
    )
    try:
        for future in pending:
            yield future.result()
            future.release()
    except (distributed.KilledWorker, CancelledError, distributed.comm.CommClosedError) as error:
        raise InputError(
            f"The Dask cluster lost a task for good ({type(error).__name__}). Finished work is "
            "kept: check the scheduler and the workers' memory, and run the command again."
        ) from None
