"""Run independent simulations on every core."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

_inherited_jobs: list[Callable[[], Any]] = []


def run_jobs(jobs: Sequence[Callable[[], Outcome]]) -> Iterator[Outcome]:
    """The jobs' outcomes, in order. Warm the kernels first, or every worker compiles them.

    Workers are forked, so they share the fitted model and only outcomes are pickled. That is safe
    on Linux alone; elsewhere the jobs run one after another.
    """
    count = min(len(jobs), len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1)
    if count < 2:
        yield from (job() for job in jobs)
        return
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start_worker, (jobs,))
    try:
        with warnings.catch_warnings():
            # The only other threads are Arrow's and BLAS's, which are idle.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            outcomes = pool.map(_run_job, range(len(jobs)))
        yield from outcomes
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(jobs: Sequence[Callable[[], Any]]) -> None:
    _inherited_jobs[:] = jobs
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_job(number: int) -> Any:
    return _inherited_jobs[number]()
