"""Several trucks' tours over one list of visits, and cheapest insertion across them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Bools, Floats, Longs
from nextleg.routing.search.insertion import Bench, Quote, accept, new_bench, quote_for
from nextleg.routing.search.lean import inlined, kernel
from nextleg.routing.search.model import (
    NOWHERE,
    Loads,
    Model,
    NodeTable,
    Records,
    Weights,
    loads_of,
    pack_travel,
    room_of,
)
from nextleg.routing.search.problem import Problem, Visit
from nextleg.routing.search.sketch import typical_times_s
from nextleg.routing.search.tour import LEAVE, Tour, fits, walk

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
    tour_nodes: Longs
    last: Longs
    position: Longs
    progress: Floats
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
        progress = np.zeros((count, size, most_pauses + 1, 4))
        progress[:, 0, 1:, LEAVE] = math.inf
        for number, (truck, own) in enumerate(zip(trucks, own_rows, strict=True)):
            rows[number, len(visits) : len(visits) + len(own)] = own
            room[number, : len(truck.capacity)] = room_of(truck.capacity, truck.load)
            progress[number, 0, 0, LEAVE] = truck.start_s - self.origin_s
        travel = pack_travel(trucks[0].travel, self.origin_s)
        paired = any(visit.after is not None for visit in visits)
        loads = loads_of(visits, room[0])
        self._trucks = _Trucks(
            shared=Model(
                travel,
                self.nodes,
                table.windows_s(),
                loads,
                len(visits),
                0,
                0,
                paired,
                True,
                0.0,
                1.0,
            ),
            nodes=self.nodes.take(rows),
            room=room,
            pauses=np.array([len(truck.pauses) for truck in trucks], dtype=np.int64),
            fixed=np.array([truck.fixed_count for truck in trucks], dtype=np.int64),
            day_end_s=progress[:, 0, 0, LEAVE] + working_day_s,
            tour_nodes=np.zeros((count, size), dtype=np.int64),
            last=np.zeros((count, 1), dtype=np.int64),
            position=np.zeros((count, size), dtype=np.int64),
            progress=progress,
            costs=np.zeros(count),
        )
        self._bench = new_bench(progress[0], tries=3)
        self.typical_s = typical_times_s(travel, self.nodes, count)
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
        return trucks.shared._replace(nodes=trucks.nodes[truck], loads=loads)

    def route(self, truck: int) -> list[int]:
        nodes: list[int] = self._trucks.tour_nodes[truck, 1 : self._trucks.last[truck, 0]].tolist()
        return nodes

    def set_route(self, truck: int, order: Sequence[int]) -> bool:
        """Returns whether the truck can drive it."""
        trucks = self._trucks
        nodes = [trucks.shared.visits, *order, trucks.shared.visits + 1]
        trucks.tour_nodes[truck, : len(nodes)] = nodes
        trucks.last[truck] = len(nodes) - 1
        trucks.position[truck] = NOWHERE
        trucks.position[truck, nodes] = np.arange(len(nodes))
        return _price(trucks, truck) < math.inf

    def insert(self, visits: Sequence[int], allowed: Bools) -> None:
        """Each visit, with its delivery, where it adds least. `allowed` is [visit, truck]."""
        waiting = np.array(visits, dtype=np.int64)
        _insert(self._trucks, self.typical_s, waiting, allowed, self._bench)


@inlined
def _view(trucks: _Trucks, truck: int) -> tuple[Model, Weights, Tour]:
    shared = trucks.shared
    model = Model(
        shared.travel,
        trucks.nodes[truck],
        shared.windows_s,
        Loads(trucks.room[truck], shared.loads.at_start, shared.loads.change),
        shared.visits,
        trucks.pauses[truck],
        trucks.fixed[truck],
        shared.paired,
        shared.hard,
        shared.late_stop_s,
        shared.late_rate,
    )
    tour = Tour(
        trucks.tour_nodes[truck], trucks.last[truck], trucks.position[truck], trucks.progress[truck]
    )
    return model, Weights(1.0, _DURATION_WEIGHT, 1.0, 0.0, trucks.day_end_s[truck]), tour


@kernel
def _price(trucks: _Trucks, truck: int) -> float:
    """Walk a truck's tour and note its cost. A truck with no visits stays where it is."""
    model, weights, tour = _view(trucks, truck)
    cost = walk(model, weights, tour, np.int64(1))[0] if fits(model, tour) else math.inf
    if tour.last[0] == 1:
        cost = weights.duration * tour.progress[0, 0, LEAVE]
    trucks.costs[truck] = cost
    return cost


@kernel
def _insert(
    trucks: _Trucks, typical_s: Floats, waiting: Longs, allowed: Bools, bench: Bench
) -> None:
    for node in waiting:
        taker, least = np.int64(NOWHERE), math.inf
        best = Quote(math.inf, taker, taker)
        for truck in range(len(trucks.costs)):
            if not allowed[node, truck] or trucks.costs[truck] == math.inf:
                continue
            model, weights, tour = _view(trucks, truck)
            quote = quote_for(model, weights, typical_s, tour, node, bench)
            added = quote.cost - trucks.costs[truck]
            if added < least:
                taker, least, best = truck, added, quote
        if taker != NOWHERE:
            model, weights, tour = _view(trucks, taker)
            accept(model, weights, tour, node, best)
            trucks.costs[taker] = best.cost
