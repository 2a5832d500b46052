"""Decides which method runs, and for how long."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nextleg.routing.search.annealing import Annealing, anneal
from nextleg.routing.search.budget import SLICE, Budget
from nextleg.routing.search.chance import new_dice
from nextleg.routing.search.insertion import insert_all, new_bench
from nextleg.routing.search.model import Weights, build_model, goal_of
from nextleg.routing.search.problem import Problem, Solution
from nextleg.routing.search.programme import MOST_VISITS, Rules, outlook_of, run_programme
from nextleg.routing.search.reasons import Obstacle, obstacles_of, reasons_for
from nextleg.routing.search.schedule import check_order, cost_of, schedule_of
from nextleg.routing.search.selection import Rebuilding, rebuild
from nextleg.routing.search.sketch import sketch_of, typical_times_s
from nextleg.routing.search.tour import new_tour

EXACT_VISITS = 12
_WIDEST = 60_000
P = dict(hot=1.0, cold=0.05, cycle=300, beam=0.2, late=3.0, drive=0.3)


def search(
    problem: Problem,
    *,
    start_order: Sequence[int] | None = None,
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Solution:
    budget = Budget(time_limit_s, iterations)
    run = _Search(problem, start_order or (), budget, seed)
    exact = run.improve()
    schedule = schedule_of(problem, run.model, run.order)
    return Solution(run.order, schedule, run.reasons(), exact)


def insert_missing(problem: Problem, order: Sequence[int]) -> tuple[int, ...]:
    return _Search(problem, order, Budget(None, None), 0).order


class _Search:
    def __init__(self, problem: Problem, order: Sequence[int], budget: Budget, seed: int) -> None:
        check_order(problem, order)
        self.problem, self.budget, self.dice = problem, budget, new_dice(seed)
        self.model, self.goal = build_model(problem), goal_of(problem)
        while self.model.fixed and self._cost(range(self.model.fixed)) == math.inf:
            self.model = self.model._replace(fixed=self.model.fixed - 1)
        self.sketch = sketch_of(
            self.model,
            typical_times_s(self.model.travel, self.model.nodes[: self.model.visits + 2]),
        )
        fixed = range(self.model.fixed)
        kept = (*fixed, *(visit for visit in order if visit not in fixed))
        self.order = self._filled(kept if self._cost(kept) < math.inf else fixed, self.goal)

    def _cost(self, order: Sequence[int]) -> float:
        return cost_of(self.model, self.goal, new_tour(self.model, order))

    def _filled(self, order: Sequence[int], weights: Weights) -> tuple[int, ...]:
        model = self.model
        if len(order) == model.visits:
            return tuple(order)
        tour = new_tour(model, order)
        cost_of(model, weights, tour)
        visits = model.nodes[: model.visits]
        far_s = self.sketch.typical_s[model.visits, : model.visits]
        waiting = np.lexsort((-far_s, visits["closes_s"], -visits["worth"]))
        insert_all(
            model, weights, self.sketch.typical_s, tour, waiting, new_bench(tour.progress, 3)
        )
        return tour.order

    @property
    def complete(self) -> bool:
        return len(self.order) == self.model.visits

    def _obstacles(self):
        return obstacles_of(self.model, self.problem.travel.least_s, self.order)

    def reasons(self) -> dict[int, str]:
        left_out = sorted(set(range(self.model.visits)).difference(self.order))
        return reasons_for(left_out, self._obstacles()) if left_out else {}

    def offer(self, order: tuple[int, ...] | None) -> bool:
        if order is None or (cost := self._cost(order)) == math.inf:
            return False
        worth = self.model.nodes["worth"]
        if (worth[list(order)].sum(), -cost) > (
            worth[list(self.order)].sum(),
            -self._cost(self.order),
        ):
            self.order = order
        return True

    def improve(self) -> bool:
        model = self.model
        if model.visits == model.fixed:
            return True
        possible = self.complete or self._obstacles().min() >= Obstacle.NO_WAY
        if model.visits <= MOST_VISITS:
            small = model.visits - model.fixed <= EXACT_VISITS
            outlook = outlook_of(model, self.sketch, self.problem.travel.least_s)
            for serve_all in (True, False):
                ceiling = self._cost(self.order) if self.complete else math.inf
                goal = self.goal if small or not model.hard else self.goal._replace(driving=0.0)
                width = (lambda left: _WIDEST) if small else self._width(P["beam"])
                outcome = run_programme(
                    model, outlook, Rules(goal, ceiling, serve_all), width, self.budget
                )
                valid = self.offer(outcome.order)
                if outcome.exact and small and (self.complete or (valid and not serve_all)):
                    return True
                if outcome.exact and not self.complete:
                    possible = False
                if self.complete or not small:
                    break
        if possible and not self.complete and model.hard:
            forced = self._filled(self.order, self.goal._replace(lateness_limit=math.inf))
            if len(forced) == model.visits:
                self.anneal(forced, 0.6)
        if not self.complete:
            self.select(0.9)
        self.anneal(self.order, 1.0)
        return False

    def _width(self, until: float) -> Callable[[int], int]:
        def width(left: int) -> int:
            work = self.budget.work_within(until - self.budget.used())
            cells = 3 * (self.model.pauses + 1) * (left + 1) * (left + 2) / 2
            return int(max(1, min(_WIDEST, work / cells)))

        return width

    def select(self, until: float) -> None:
        model = self.model
        tours = [new_tour(model, self.order) for _ in range(3)]
        state = Rebuilding(*tours, np.zeros(model.visits, np.int64), self.dice)
        bench = new_bench(tours[0].progress, 4)
        began = self.budget.used()
        while (used := self.budget.used()) < until and len(state.best.order) < model.visits:
            temperature = self.sketch.scale_s * 0.05 ** ((used - began) / (until - began))
            bench.work[0] = 0
            rebuild(model, self.goal, self.sketch, state, bench, temperature, SLICE)
            self.budget.spend(int(bench.work[0]))
        self.offer(state.best.order)

    def anneal(self, order: tuple[int, ...], until: float) -> None:
        model, budget = self.model, self.budget
        if len(order) - model.fixed < 2 or (began := budget.used()) >= until:
            return
        tours = [new_tour(model, order) for _ in range(3)]
        state = Annealing(*tours, np.zeros(model.visits + 2), np.zeros(1), self.dice)
        guide = self.goal
        if model.hard:
            guide = Weights(P["drive"], 1 - P["drive"], P["late"], math.inf)
        scale = self.sketch.scale_s * (guide.driving + guide.duration)
        cycles = max(1, int(budget.work_within(until - began) / (P["cycle"] * len(order) ** 2)))
        while (used := budget.used()) < until:
            cooled = (used - began) / (until - began) * cycles % 1
            temperature = scale * P["hot"] * (P["cold"] / P["hot"]) ** cooled
            late = anneal(model, self.goal, guide, self.sketch, state, temperature, SLICE)
            budget.spend(SLICE)
            if model.hard:
                weight = guide.lateness * (1.3 if late > 0 else 0.9)
                guide = guide._replace(lateness=min(max(weight, 0.3), 1000.0))
        self.offer(state.best.order)
