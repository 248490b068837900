"""Dividing tasks into the bundles that a worker takes on at once."""

import math
from collections import defaultdict
from collections.abc import Sequence

from mfsgrp_cli.execution.store import Result, Task


def bundle(tasks: Sequence[Task], workers: int) -> list[list[Task]]:
    """Each company in as few bundles as its size allows, while every worker gets a share of it."""
    companies = defaultdict(list)
    for task in tasks:
        companies[task.company or task.key].append(task)
    bundles = []
    for members in companies.values():
        company = members[0].company
        most = company.most if company else 1
        rounds = math.ceil(len(members) / (most * workers))
        bundles += _in_parts(members, min(rounds * workers, len(members)))
    return bundles


def results_of(tasks: Sequence[Task]) -> list[Result]:
    """Do one bundle."""
    first = tasks[0]
    if first.company is None:
        return [first.function(*first.args)]
    return first.function([task.args for task in tasks])


def _in_parts(tasks: list[Task], count: int) -> list[list[Task]]:
    """In order, and as even as can be."""
    size = len(tasks)
    return [tasks[size * part // count : size * (part + 1) // count] for part in range(count)]
