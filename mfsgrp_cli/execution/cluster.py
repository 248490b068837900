"""Dask: an existing scheduler, or workers that dask-jobqueue starts. The nodes must share a file system."""

import logging
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.execution.store import Task
from mfsgrp_cli.settings import Compute

try:
    import dask_jobqueue
    import distributed
except ImportError:
    raise InputError(
        "--scheduler and --cluster need Dask. Install mfsgrp-cli with its extra: [dask]."
    ) from None

log = logging.getLogger(__name__)


@contextmanager
def connect(compute: Compute, folder: Path) -> Iterator[Any]:
    """A client with at least one worker. A cluster that this starts is stopped on the way out."""
    with ExitStack() as stack:
        try:
            target = compute.scheduler or stack.enter_context(_start(compute, folder))
            client = stack.enter_context(
                distributed.Client(target, timeout=15, set_as_default=False)
            )
            while not _has_worker(client):
                log.info(
                    "Waiting for the first Dask worker."
                    + (f" Job logs go to {folder}." if compute.cluster else "")
                )
        except (OSError, ValueError, RuntimeError) as error:
            place = compute.scheduler or f"the {compute.cluster} queue"
            raise InputError(
                f"Cannot use {place} ({error}). Check the address and the cluster settings."
            ) from None
        yield client


def _has_worker(client: Any) -> bool:
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        return False
    return True


@contextmanager
def _start(compute: Compute, folder: Path) -> Iterator[Any]:
    kind, submit = {
        "slurm": (dask_jobqueue.SLURMCluster, "sbatch"),
        "pbs": (dask_jobqueue.PBSCluster, "qsub"),
        "sge": (dask_jobqueue.SGECluster, "qsub"),
    }[compute.cluster or ""]
    if shutil.which(submit) is None:
        raise InputError(
            f"--cluster {compute.cluster} needs the command {submit}. Run this on a login node."
        )
    account: dict[str, Any] = {
        "project" if compute.cluster == "sge" else "account": compute.account
    }
    with kind(
        cores=1,
        processes=1,
        memory=f"{compute.memory_gb}GiB",
        walltime=compute.walltime,
        queue=compute.queue,
        interface=compute.interface,
        job_extra_directives=compute.job_directive,
        job_name="mfsgrp",
        job_script_prologue=compute.job_setup,
        log_directory=str(folder),
        python=shlex.quote(sys.executable),
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard"],
        **account,
    ) as cluster:
        jobs = compute.jobs or 4
        cluster.scale(jobs)
        cluster.sync(
            cluster._correct_state
        )  # so that a refused submission is an error here, not a long wait
        cluster.adapt(minimum=jobs, maximum=jobs)  # replaces workers that reach their time limit
        yield cluster


def complete(
    client: Any, perform: Callable[..., Any], tasks: Sequence[Task], code: str
) -> Iterator[Any]:
    """Results as they finish. Dask gives the tasks of a lost worker to another."""
    pending = distributed.as_completed(
        client.map(perform, tasks, code=code, pure=False), loop=client.loop
    )
    try:
        for future in pending:
            yield future.result()
            future.release()
    except (distributed.KilledWorker, CancelledError, distributed.comm.CommClosedError) as error:
        raise InputError(
            f"The Dask cluster lost a task for good ({type(error).__name__}). Finished work is kept: check the "
            "scheduler and the workers' memory, and run the command again."
        ) from None
