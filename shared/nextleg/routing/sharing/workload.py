"""The trucks' own stops and the new consignments as one list of visits, and who holds which."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Longs
from nextleg.routing.search import Costs, Problem, Visit, evaluate
from nextleg.routing.search.convoy import Convoy
from nextleg.routing.search.problem import Windows
from nextleg.routing.search.reasons import Obstacle, obstacles_of, reasons_for

_GRACE_S = 60.0
"""How much later a stop may get when it is late already."""


@dataclass(frozen=True)
class Consignment:
    visits: tuple[Visit, ...]
    """One visit, or a pickup and its delivery."""
    trucks: frozenset[int] | None = None
    """Who may take it. None is anyone."""


class Call(NamedTuple):
    consignment: int | None
    """None for one of the truck's own visits."""
    visit: int


@dataclass(frozen=True)
class Sharing:
    routes: tuple[tuple[Call, ...], ...]
    """One for each truck."""
    unassigned: dict[int, str]
    """The reason for each consignment that no truck takes."""


class Workload:
    def __init__(
        self, trucks: Sequence[Problem], consignments: Sequence[Consignment], working_day_s: float
    ) -> None:
        self.trucks = [_forgiven(truck) for truck in trucks]
        self.working_day_s = working_day_s
        self.visits: list[Visit] = []
        self._calls: list[Call] = []
        self.own = [self._add(truck.visits, None) for truck in self.trucks]
        added = [
            self._add(_linked(consignment.visits), number)
            for number, consignment in enumerate(consignments)
        ]
        self.heads = [visits[0] for visits in added]
        """The first visit of each consignment, which stands for all of it."""

        self.allowed = np.ones((len(self.visits), len(trucks)), dtype=np.bool_)
        for truck, own in enumerate(self.own):
            self.allowed[own] = np.arange(len(trucks)) == truck
        for consignment, visits in zip(consignments, added, strict=True):
            if consignment.trucks is not None:
                self.allowed[visits] = [truck in consignment.trucks for truck in range(len(trucks))]

        self.convoy = Convoy(self.trucks, self.visits, working_day_s)
        self.usable = [self.convoy.set_route(truck, own) for truck, own in enumerate(self.own)]
        """A truck that cannot drive even its own stops keeps them, and is given no more."""

    def _add(self, visits: Sequence[Visit], consignment: int | None) -> list[int]:
        first = len(self.visits)
        for number, visit in enumerate(visits):
            paired = visit.after is not None
            self.visits.append(
                replace(visit, after=first + (visit.after or 0)) if paired else visit
            )
            self._calls.append(Call(consignment, number))
        return list(range(first, len(self.visits)))

    def routes(self) -> list[list[int]]:
        return [self.convoy.route(truck) for truck in range(len(self.trucks))]

    def waiting(self) -> list[int]:
        placed = set().union(*self.routes())
        return [head for head in self.heads if head not in placed]

    def merit(self) -> tuple[float, float]:
        """Higher is better: what is served, and then how cheaply."""
        waiting, nodes = self.waiting(), self.convoy.nodes
        lost = nodes["worth"][waiting] * (1 + (nodes["delivery"][waiting] >= 0))
        return -float(lost.sum()), -self.convoy.cost

    def hopeless(self) -> set[int]:
        """The waiting consignments that no truck could take even by themselves."""
        waiting = self.waiting()
        misses = self._nearest_misses() if waiting else np.zeros(0)
        return {head for head in waiting if misses[head] < Obstacle.NO_WAY}

    def sharing(self) -> Sharing:
        routes, waiting = self.routes(), self.waiting()
        reasons = reasons_for(waiting, self._nearest_misses()) if waiting else {}
        return Sharing(
            routes=tuple(tuple(self._calls[visit] for visit in route) for route in routes),
            unassigned={
                number: reasons[head] for number, head in enumerate(self.heads) if head in reasons
            },
        )

    def _nearest_misses(self) -> Longs:
        misses = np.full(len(self.visits), Obstacle.NO_TRUCK)
        for number, truck in enumerate(self.trucks):
            model, route = self.convoy.model(number), self.convoy.route(number)
            start_s = truck.start_s - self.convoy.origin_s
            obstacles = obstacles_of(model, truck.travel.least_s, route, start_s)
            asked = self.allowed[:, number] & self.usable[number]
            np.maximum(misses, obstacles, out=misses, where=asked)
        return misses


def _linked(visits: tuple[Visit, ...]) -> tuple[Visit, ...]:
    return visits if len(visits) == 1 else (visits[0], replace(visits[1], after=0))


def _forgiven(truck: Problem) -> Problem:
    """Stretch the windows that the truck's present route misses, so that it counts as feasible."""
    if not truck.visits and not truck.pauses:
        return truck
    schedule = evaluate(replace(truck, costs=Costs(late_rate=1.0)), range(len(truck.visits)))
    if schedule.cost == math.inf or not truck.visits:
        return truck
    visits = tuple(
        replace(visit, windows=_stretched(visit.windows, leg.arrival_s))
        for visit, leg in zip(truck.visits, schedule.legs, strict=False)
    )
    rests_s = [start_s for _, start_s in schedule.rests]
    pauses = tuple(
        replace(pause, windows=_stretched(pause.windows, rests_s[number]))
        if number < len(rests_s)
        else pause
        for number, pause in enumerate(truck.pauses)
    )
    ((_, shift_end_s),) = _stretched(((-math.inf, truck.shift_end_s),), schedule.finish_s)
    return replace(truck, visits=visits, pauses=pauses, shift_end_s=shift_end_s)


def _stretched(windows: Windows, arrival_s: float) -> Windows:
    if not windows or arrival_s <= windows[-1][1]:
        return windows
    return (*windows[:-1], (windows[-1][0], arrival_s + _GRACE_S))
