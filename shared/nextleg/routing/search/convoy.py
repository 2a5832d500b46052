"""Several trucks' tours over one list of visits, and cheapest insertion across them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Bools, Floats, Longs
from nextleg.compiled import inlined, lean_kernel
from nextleg.routing.search.insertion import Bench, insert_all, new_bench, withdraw
from nextleg.routing.search.model import (
    NOWHERE,
    STEP,
    Loads,
    Model,
    NodeTable,
    Records,
    Weights,
    loads_of,
    new_options,
    pack_travel,
    room_of,
)
from nextleg.routing.search.problem import Problem, Visit
from nextleg.routing.search.sketch import typical_times_s
from nextleg.routing.search.tour import Tour, cost_of, price

_DURATION_WEIGHT = 0.01
"""Beside driving, so that a long wait is not free."""


class _Trucks(NamedTuple):
    """Each array holds a row per truck."""

    shared: Model
    nodes: Records
    room: Floats
    pauses: Longs
    fixed: Longs
    day_end_s: Floats
    steps: Records
    position: Longs
    costs: Floats


class Convoy:
    """Windows, shifts and breaks are hard here. The trucks' own `visits` are not read."""

    def __init__(
        self, trucks: Sequence[Problem], visits: Sequence[Visit], working_day_s: float
    ) -> None:
        self.origin_s = min(truck.start_s for truck in trucks)
        table = NodeTable(visits, self.origin_s, soft=False)
        own_rows = [table.add_truck(truck) for truck in trucks]
        self.nodes, count, size = table.nodes(), len(trucks), len(visits) + 2
        most_pauses = max(len(truck.pauses) for truck in trucks)
        rows = np.tile(np.arange(size + most_pauses), (count, 1))
        room = np.full((count, max(len(truck.capacity) for truck in trucks)), math.inf)
        steps = np.zeros((count, size), dtype=STEP)
        steps["leave_s"][:, 0] = [truck.start_s - self.origin_s for truck in trucks]
        for number, (truck, own) in enumerate(zip(trucks, own_rows, strict=True)):
            rows[number, len(visits) : len(visits) + len(own)] = own
            room[number, : len(truck.capacity)] = room_of(truck.capacity, truck.load)
        travel = pack_travel(trucks[0].travel, self.origin_s)
        self._trucks = _Trucks(
            shared=Model(
                travel=travel,
                nodes=self.nodes,
                windows_s=table.windows_s(),
                loads=loads_of(visits, room[0]),
                options=new_options(len(visits), most_pauses),
                visits=len(visits),
                pauses=0,
                fixed=0,
                paired=any(visit.after is not None for visit in visits),
                hard=True,
                late_stop_s=0.0,
                late_rate=1.0,
            ),
            nodes=self.nodes.take(rows),
            room=room,
            pauses=np.array([len(truck.pauses) for truck in trucks], dtype=np.int64),
            fixed=np.array([truck.fixed_count for truck in trucks], dtype=np.int64),
            day_end_s=steps["leave_s"][:, 0] + working_day_s,
            steps=steps,
            position=np.zeros((count, size), dtype=np.int64),
            costs=np.zeros(count),
        )
        self.typical_s = typical_times_s(trucks[0].travel, self.origin_s, self.nodes, count)
        self._bench = new_bench(self._trucks.shared, self.typical_s)
        self.start_rows = [own[0] for own in own_rows]
        """Each truck's start in `nodes` and `typical_s`. Its end is the next row."""

    @property
    def cost(self) -> float:
        costs = self._trucks.costs
        return float(costs[np.isfinite(costs)].sum())

    def model(self, truck: int) -> Model:
        """The problem as one truck sees it."""
        trucks = self._trucks
        loads = trucks.shared.loads._replace(room=trucks.room[truck])
        return trucks.shared._replace(
            nodes=trucks.nodes[truck], loads=loads, pauses=int(trucks.pauses[truck])
        )

    def route(self, truck: int) -> list[int]:
        return list(self._tour(truck).order)

    def set_route(self, truck: int, order: Sequence[int]) -> bool:
        """Returns whether the truck can drive it. A truck with no visits stays where it is."""
        tour, weights = self._tour(truck), self._weights(truck)
        tour.arrange(order)
        cost = price(self.model(truck), weights, tour)
        self._trucks.costs[truck] = cost if order else weights.duration * tour.steps[0]["leave_s"]
        return bool(self._trucks.costs[truck] < math.inf)

    def insert(self, visits: Sequence[int], allowed: Bools) -> None:
        """Each visit, with its delivery, where it adds least. `allowed` is [visit, truck]."""
        _insert(self._trucks, np.array(visits, dtype=np.int64), allowed, self._bench)

    def _tour(self, truck: int) -> Tour:
        return Tour(self._trucks.steps[truck], self._trucks.position[truck])

    def _weights(self, truck: int) -> Weights:
        return Weights(1.0, _DURATION_WEIGHT, 1.0, 0.0, float(self._trucks.day_end_s[truck]))


@inlined
def _model(trucks: _Trucks, truck: int) -> Model:
    shared = trucks.shared
    return Model(
        shared.travel,
        trucks.nodes[truck],
        shared.windows_s,
        Loads(trucks.room[truck], shared.loads.at_start, shared.loads.change),
        shared.options,
        shared.visits,
        trucks.pauses[truck],
        trucks.fixed[truck],
        shared.paired,
        shared.hard,
        shared.late_stop_s,
        shared.late_rate,
    )


@lean_kernel
def _insert(trucks: _Trucks, waiting: Longs, allowed: Bools, bench: Bench) -> None:
    """Every truck tries the visit and gives it back. Then the cheapest takes it for good."""
    count = len(trucks.costs)
    for index in range(len(waiting)):
        node, taker, least = waiting[index], NOWHERE, math.inf
        for turn in range(count + 1):
            truck = turn if turn < count else taker
            if truck == NOWHERE or not allowed[node, truck] or trucks.costs[truck] == math.inf:
                continue
            model, tour = _model(trucks, truck), Tour(trucks.steps[truck], trucks.position[truck])
            weights = Weights(1.0, _DURATION_WEIGHT, 1.0, 0.0, trucks.day_end_s[truck])
            insert_all(model, weights, tour, waiting[index : index + 1], bench)
            if tour.position[node] == NOWHERE:
                continue
            cost = cost_of(weights, tour)
            if turn == count:
                trucks.costs[truck] = cost
                break
            if cost - trucks.costs[truck] < least:
                taker, least = truck, cost - trucks.costs[truck]
            withdraw(model, weights, tour, node)
