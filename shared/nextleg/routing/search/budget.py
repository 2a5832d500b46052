"""How much searching is left: by the clock, by a count of work, or both."""

import math
from time import perf_counter

DEFAULT_ITERATIONS = 2000
WORK_PER_ITERATION = 1000
"""A unit of work is about one leg timed or one move screened."""
SLICE = 25_000
"""The work between two looks at the clock: well under a millisecond."""


class Budget:
    """With no time limit the clock decides nothing, and so a search can be repeated."""

    def __init__(self, time_limit_s: float | None, iterations: int | None) -> None:
        if iterations is None and time_limit_s is None:
            iterations = DEFAULT_ITERATIONS
        self._time_s = math.inf if time_limit_s is None else time_limit_s
        self._work = math.inf if iterations is None else iterations * WORK_PER_ITERATION
        self._began_s = perf_counter()
        self.work_done = 0

    def spend(self, work: int) -> None:
        self.work_done += work

    def used(self) -> float:
        """The share that is gone; 1 or more when all is."""
        if self._time_s <= 0 or self._work <= 0:
            return math.inf
        return max(self.work_done / self._work, (perf_counter() - self._began_s) / self._time_s)

    def share_of(self, time_s: float) -> float:
        return time_s / self._time_s if self._time_s > 0 else math.inf

    def work_within(self, share: float) -> float:
        """The work that this share of the budget allows, at the pace so far."""
        pace = (self.work_done + 4 * SLICE) / (perf_counter() - self._began_s + 0.002)
        return max(share, 0.0) and share * min(self._work, self._time_s * pace)
