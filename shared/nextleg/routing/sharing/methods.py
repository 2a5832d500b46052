"""Cheapest insertion, and PyVRP started from it and checked against the exact rules."""

import math
from collections.abc import Sequence

import numpy as np

from nextleg.routing.search import Problem
from nextleg.routing.search.budget import Budget
from nextleg.routing.search.reasons import REASONS, Obstacle
from nextleg.routing.sharing.workload import Consignment, Sharing, Workload

_MOST_REMOVALS = 30


def cheapest_insertion(
    trucks: Sequence[Problem], consignments: Sequence[Consignment], working_day_s: float = math.inf
) -> Sharing:
    """Put each consignment in turn where it adds least driving. No present stop changes its order.

    A truck's `visits` are its present stops, in order, and all trucks share one `travel`. Time
    beyond `working_day_s` costs extra, which spreads the work among trucks that have no shift end.
    """
    if not trucks:
        return Sharing((), dict.fromkeys(range(len(consignments)), REASONS[Obstacle.NO_TRUCK]))
    workload = Workload(trucks, consignments, working_day_s)
    workload.convoy.insert(workload.heads, workload.allowed)
    return workload.sharing()


def share(
    trucks: Sequence[Problem],
    consignments: Sequence[Consignment],
    *,
    working_day_s: float = math.inf,
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Sharing:
    """Serve the most consignments with the least driving. Present stops keep their truck."""
    from nextleg.routing.sharing.static import improved_routes

    if not trucks or not consignments:
        return cheapest_insertion(trucks, consignments)
    budget = Budget(time_limit_s, iterations)
    workload = Workload(trucks, consignments, working_day_s)
    _insert_waiting(workload)
    first_routes, first_merit = workload.routes(), workload.merit()
    # Repair may cost as much again as the first insertion.
    if routes := improved_routes(
        workload, budget, until=max(0.01, 0.98 - budget.used()), seed=seed
    ):
        for truck, route in routes.items():
            _adopt(workload, truck, route)
        _insert_waiting(workload)
        if workload.merit() < first_merit:
            for truck, route in enumerate(first_routes):
                workload.convoy.set_route(truck, route)
    return workload.sharing()


def _insert_waiting(workload: Workload) -> None:
    """Hardest first: high priorities, few trucks to choose from, early deadlines, far away."""
    convoy, waiting = workload.convoy, np.array(workload.waiting(), dtype=np.int64)
    nodes = convoy.nodes[waiting]
    away_s = convoy.typical_s[convoy.start_rows][:, waiting].min(axis=0)
    choices = workload.allowed[waiting].sum(axis=1)
    order = np.lexsort((-away_s, nodes["closes_s"], choices, -nodes["worth"]))
    convoy.insert(waiting[order].tolist(), workload.allowed)


def _adopt(workload: Workload, truck: int, route: list[int]) -> None:
    """PyVRP sees no breaks or rush hours, so its route may have to lose a stop, or be rebuilt."""
    convoy, own = workload.convoy, workload.own[truck]
    route = [visit for visit in route if workload.allowed[visit, truck]]
    new = [visit for visit in route if visit not in own and workload.visits[visit].after is None]
    if set(own) <= set(route):
        if convoy.set_route(truck, route):
            return
        for head in new[:_MOST_REMOVALS]:
            rest = [visit for visit in route if head not in (visit, workload.visits[visit].after)]
            if convoy.set_route(truck, rest):
                return
    convoy.set_route(truck, own)
    only_here = np.zeros_like(workload.allowed)
    only_here[:, truck] = True
    convoy.insert(new, only_here)
