"""How much searching is left: by the clock, by a count of work, or both."""

import math
from time import perf_counter

DEFAULT_ITERATIONS = 2000
WORK_PER_ITERATION = 500
"""A unit of work is about one leg timed."""
SLICE = 8000
"""The work between two looks at the clock: well under a millisecond."""
_USUAL_WORK_S = 3e-8


class Budget:
    """With no time limit the clock decides nothing, and so a search can be repeated."""

    def __init__(self, time_limit_s: float | None, iterations: int | None) -> None:
        if iterations is None and time_limit_s is None:
            iterations = DEFAULT_ITERATIONS
        self._time_s = math.inf if time_limit_s is None else time_limit_s
        self._work = math.inf if iterations is None else iterations * WORK_PER_ITERATION
        self._began_s = perf_counter()
        self._work_done = 0

    def spend(self, work: int) -> None:
        self._work_done += work

    def used(self) -> float:
        """The share that is gone; 1 or more when all is."""
        if self._time_s <= 0 or self._work <= 0:
            return math.inf
        return max(self._work_done / self._work, (perf_counter() - self._began_s) / self._time_s)

    def time_left_s(self) -> float:
        return self._time_s - (perf_counter() - self._began_s)

    def work_in(self, share: float) -> float:
        """About how much work this share of the budget allows."""
        return share * min(self._work, self._time_s / _USUAL_WORK_S)
