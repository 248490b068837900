"""Dividing tasks among workers."""

from itertools import chain

from hypothesis import given
from hypothesis import strategies as st

from mfsgrp_cli.execution.bundles import bundle
from mfsgrp_cli.execution.store import Company, Task

COUNT = st.integers(1, 30)


def tasks_of(company, count):
    return [Task(f"{company} {i}", print, (), company) for i in range(count)]


@given(counts=st.tuples(COUNT, COUNT, COUNT), most=st.integers(1, 9), workers=st.integers(1, 9))
def test_every_task_is_in_one_bundle_of_its_own_company(counts, most, workers):
    companies = [Company("a", most), Company("b", 100), None]
    tasks = list(chain.from_iterable(map(tasks_of, companies, counts)))
    bundles = bundle(tasks, workers)
    assert list(chain.from_iterable(bundles)) == tasks
    assert len(bundles) >= min(workers, len(tasks))
    for some in bundles:
        (company,) = {task.company for task in some}
        assert len(some) <= (company.most if company else 1)


def test_a_company_is_split_only_as_far_as_the_workers_need():
    tasks = tasks_of(Company("a", 20), 6)
    assert [len(bundle(tasks, workers)) for workers in (1, 2, 4, 40)] == [1, 2, 4, 6]
