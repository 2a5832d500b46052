"""Decides which method runs, and for how long."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from nextleg.routing.search.budget import Budget
from nextleg.routing.search.construction import (
    filled,
    first_order,
    is_cut_short,
    order_cost,
    with_drivable_prefix,
)
from nextleg.routing.search.improvement import Improvement
from nextleg.routing.search.model import Records, build_model, goal_of, has_windows
from nextleg.routing.search.outlook import EXACT_VISITS, Outlook, outlook_of
from nextleg.routing.search.problem import Problem, Solution
from nextleg.routing.search.programme import MOST_VISITS, Outcome, Rules, cheapest, run_programme
from nextleg.routing.search.reasons import Obstacle, obstacles_of, reasons_for
from nextleg.routing.search.schedule import check_order, schedule_of
from nextleg.routing.search.sketch import sketch_of, typical_times_s

_MOST_EXTENSIONS = 1_000_000
"""In one layer of the programme, which bounds its memory."""
_EXTENSION_S = 1e-7
_SCOUTING_WIDTH = 24
_TIGHT_WIDTH = 200
"""A longer tour is solved exactly if its windows leave no more labels than this in any layer."""
_TIGHT_SHARE = 0.2
_MOST_FIFO_CELLS = 200_000


def search(
    problem: Problem,
    *,
    start_order: Sequence[int] | None = None,
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Solution:
    """Serve the most visits at the least cost. The result is never worse than `start_order`.

    With no time limit, the same seed gives the same result.
    """
    run = _Search(problem, start_order or (), Budget(time_limit_s, iterations))
    exact = run.solve_exactly()
    if not exact:
        run.improve(seed)
    return Solution(run.order, schedule_of(problem, run.model, run.order), run.reasons(), exact)


def insert_missing(problem: Problem, order: Sequence[int]) -> tuple[int, ...]:
    """The order with the other visits at their cheapest places, as far as they fit."""
    return _Search(problem, order, Budget(None, None)).order


class _Search:
    def __init__(self, problem: Problem, order: Sequence[int], budget: Budget) -> None:
        check_order(problem, order)
        self.problem, self.budget, self.goal = problem, budget, goal_of(problem)
        self.model = with_drivable_prefix(build_model(problem), self.goal)
        nodes = self.model.nodes[: self.model.visits + 2]
        self.typical_s = typical_times_s(problem.travel, problem.start_s, nodes)
        self.order = first_order(self.model, self.goal, self.typical_s, order, budget)
        self.cut_short = is_cut_short(self.model, budget)
        self.all_may_fit = True

    def solve_exactly(self) -> bool:
        """Returns whether the order is now known to be the best."""
        model, free = self.model, self.model.visits - self.model.fixed
        small, windows = free <= EXACT_VISITS, has_windows(model)
        if free == 0:
            return True
        tight = model.hard and windows and self.budget.used() < _TIGHT_SHARE
        if model.visits > MOST_VISITS or not (small or tight):
            return False
        if small and windows:
            # A narrow beam finds a good tour, and so a low ceiling for the full programme.
            self._offer(self._programme(lambda labels, _: cheapest(labels, _SCOUTING_WIDTH)).order)
        outcome = self._programme(self._as_many_as_fit if small else self._all_or_none)
        self._offer(outcome.order)
        if outcome.exact and not self._is_complete():
            self.all_may_fit = False
            if not small:
                return False
            outcome = self._programme(self._as_many_as_fit, serve_all=False)
            if not self._offer(outcome.order):
                return False
        return outcome.exact and (not model.hard or self._is_first_in_first_out())

    def improve(self, seed: int) -> None:
        model, budget = self.model, self.budget
        if budget.used() >= 1:
            return
        run = Improvement(model, self.goal, sketch_of(model, self.typical_s), budget, seed)
        run.start_from(self.order)
        everything = self.order
        if model.hard and self.all_may_fit:
            lenient = self.goal._replace(lateness=3.0, lateness_limit=math.inf)
            everything = filled(model, lenient, self.typical_s, self.order, budget)
        if len(everything) == model.visits:
            run.reorder(everything, until=0.3 if model.hard else 1)
        if len(run.best) < model.visits:
            run.select(until=0.85)
        # Where the truck waits, the finish says nothing of the driving before, so that is next.
        waiting = run.share_before_last_wait() if model.hard else 0
        left = 1 - budget.used()
        whole = len(run.best) == len(everything) == model.visits
        run.reorder(everything if whole else run.best, until=1 - 0.4 * waiting * left)
        if waiting:
            run.shorten(until=1)
        self._offer(run.best)

    def reasons(self) -> dict[int, str]:
        left_out = sorted(set(range(self.model.visits)).difference(self.order))
        if not left_out:
            return {}
        obstacles = obstacles_of(self.model, self.problem.travel.least_s, self.order)
        if self.cut_short:
            obstacles[obstacles >= Obstacle.NO_WAY] = Obstacle.NOT_TRIED
        return reasons_for(left_out, obstacles)

    def _is_complete(self) -> bool:
        return len(self.order) == self.model.visits

    def _merit(self, order: Sequence[int]) -> tuple[float, float]:
        cost = order_cost(self.model, self.goal, order)
        worth = self.model.nodes["worth"][list(order)].sum() if cost < math.inf else -1
        return worth, -cost

    def _offer(self, order: tuple[int, ...] | None) -> bool:
        """Keep the order if it is better. Returns False if it breaks a rule."""
        if order is None or order == self.order:
            return True
        merit = self._merit(order)
        if merit > self._merit(self.order):
            self.order = order
        return merit[0] >= 0

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook_of(self.model, self.problem.travel.least_s)

    def _programme(
        self, narrow: Callable[[Records, int], Records], serve_all: bool = True
    ) -> Outcome:
        ceiling = order_cost(self.model, self.goal, self.order) if self._is_complete() else math.inf
        rules = Rules(self.goal, ceiling, serve_all)
        return run_programme(self.model, self._outlook, rules, narrow)

    def _as_many_as_fit(self, labels: Records, left: int) -> Records:
        """In memory, and in a third of the time that is left."""
        extensions = min(_MOST_EXTENSIONS, self.budget.time_left_s() / 3 / _EXTENSION_S)
        return cheapest(labels, max(1, int(extensions / ((left + 1) * (self.model.pauses + 1)))))

    def _all_or_none(self, labels: Records, left: int) -> Records:
        few = len(labels) * (self.model.pauses + 1) <= _TIGHT_WIDTH
        return labels if few and self.budget.used() < _TIGHT_SHARE else labels[:0]

    def _is_first_in_first_out(self) -> bool:
        """Whether leaving later never means arriving sooner, which the programme assumes."""
        travel, places = self.problem.travel, self.model.nodes["place"][: self.model.visits + 2]
        if len(travel.departures_s) == 1:
            return True
        if len(travel.departures_s) * len(places) ** 2 > _MOST_FIFO_CELLS:
            return False
        arrivals_s = travel.durations_s[:, places[:, None], places].T + travel.departures_s
        return not np.any(arrivals_s[..., 1:] < arrivals_s[..., :-1] - 1e-6)
