"""How much memory this command may use before something kills it, and giving some back."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MB = 2**20
OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


def allowed_bytes(stated_gb: float | None = None) -> float:
    """What the user stated, or the least that machine, container, `ulimit -v` and Slurm allow."""
    if stated_gb:
        return stated_gb * 1e9
    process = psutil.Process()
    ours = process.memory_info().rss
    free = psutil.virtual_memory().available + ours
    return min([free, *_control_group_limits(), *_address_limit(process), *_slurm_limit()])


def give_back() -> None:
    """Return freed memory to the system. glibc keeps that of many small arrays for this process."""
    with suppress(AttributeError, OSError, TypeError):  # another C library, or none
        ctypes.CDLL(None).malloc_trim(0)


def _control_group_limits() -> Iterator[int]:
    """Those of this process's group and of all above it, in either version of Linux's layout."""
    if not OWN_GROUPS.exists():
        return
    for line in OWN_GROUPS.read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            root, name = GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in [own, *own.parents]:
            with suppress(OSError, ValueError):  # it is not mounted here, or reads "max"
                yield int((root / folder / name).read_text())


def _address_limit(process: psutil.Process) -> Iterator[int]:
    """It also counts addresses that are reserved and never used, so those are taken off."""
    if not hasattr(psutil, "RLIMIT_AS"):
        return
    limit, _ = process.rlimit(psutil.RLIMIT_AS)
    if limit != psutil.RLIM_INFINITY:
        memory = process.memory_info()
        yield max(limit - (memory.vms - memory.rss), 0)


def _slurm_limit() -> Iterator[int]:
    """Some clusters enforce it by polling, with no control group to show it."""
    for_node = _count("SLURM_MEM_PER_NODE")
    for_cores = _count("SLURM_MEM_PER_CPU") * _count("SLURM_CPUS_ON_NODE")
    if for_node or for_cores:
        yield MB * (for_node or for_cores)


def _count(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdigit() else 0
