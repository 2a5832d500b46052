import os
from functools import partial

import pytest

from nextleg.errors import InputError
from nextleg.simulation.workers import run_jobs


@pytest.mark.parametrize("cores", [1, 3])
def test_outcomes_come_in_order_on_any_number_of_cores(monkeypatch, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)

    # A lambda cannot be pickled.
    jobs = [partial(lambda number: number**2, number) for number in range(7)]

    assert list(run_jobs(jobs)) == [0, 1, 4, 9, 16, 25, 36]


def test_a_jobs_error_reaches_the_caller():
    def refuse():
        raise InputError("no road")

    with pytest.raises(InputError, match="no road"):
        list(run_jobs([int, refuse, int]))
