"""An order of visits, and what it costs to drive."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.lean import inlined, kernel, step
from nextleg.routing.search.legs import (
    admitted_s,
    advance,
    drive_with_breaks,
    may_finish,
)
from nextleg.routing.search.model import NOWHERE, OVERTIME_RATE, Model, Weights

LEAVE, DRIVEN, LATE, CAME_WITH = range(4)


class Tour(NamedTuple):
    nodes: Longs
    """The start, the visits and the end, then unused room."""
    last: Longs
    """One number: the position of the end."""
    position: Longs
    """Of each node, or NOWHERE."""
    progress: Floats
    """[position, breaks taken, LEAVE | DRIVEN | LATE | CAME_WITH]: the best way to get so far."""

    @property
    def order(self) -> tuple[int, ...]:
        return tuple(self.nodes[1 : self.last[0]].tolist())


def new_tour(model: Model, order: Sequence[int] = ()) -> Tour:
    """The tour is not timed until it is walked."""
    size = model.visits + 2
    nodes = np.zeros(size, dtype=np.int64)
    nodes[: len(order) + 2] = (model.visits, *order, model.visits + 1)
    position = np.full(size, NOWHERE, dtype=np.int64)
    position[nodes[: len(order) + 2]] = np.arange(len(order) + 2)
    progress = np.zeros((size, model.pauses + 1, 4))
    progress[0, 1:, LEAVE] = math.inf
    return Tour(nodes, np.array([len(order) + 1], dtype=np.int64), position, progress)


@step
def copy_tour(source: Tour, target: Tour) -> None:
    target.last[0] = source.last[0]
    for index in range(len(source.nodes)):
        target.nodes[index] = source.nodes[index]
        target.position[index] = source.position[index]
    copy_progress(source, target, np.int64(0), source.last[0])


@inlined
def copy_progress(source: Tour, target: Tour, first: int, last: int) -> None:
    for at in range(first, last + 1):
        for taken in range(source.progress.shape[1]):
            for field in range(4):
                target.progress[at, taken, field] = source.progress[at, taken, field]


@inlined
def put(tour: Tour, at: int, node: int) -> None:
    tour.nodes[at] = node
    tour.position[node] = at


@inlined
def weigh(weights: Weights, time_s: float, driven_s: float, late: float) -> float:
    if not (time_s < math.inf and late <= weights.lateness_limit):
        return math.inf
    cost = weights.duration * time_s + weights.driving * driven_s + weights.lateness * late
    return cost + OVERTIME_RATE * max(0.0, time_s - weights.day_end_s)


@step
def walk(model: Model, weights: Weights, tour: Tour, first: int) -> tuple[float, int]:
    """Time the tour from position `first` on. Returns its cost, and the legs that were timed."""
    if model.pauses:
        return _walk_with_breaks(model, weights, tour, first)
    progress = tour.progress
    time_s, driven_s = progress[first - 1, 0, LEAVE], progress[first - 1, 0, DRIVEN]
    late = progress[first - 1, 0, LATE]
    for at in range(first, tour.last[0] + 1):
        none = np.int64(0)
        time_s, drive_s, more = advance(
            model, tour.nodes[at - 1], tour.nodes[at], time_s, none, none
        )
        driven_s += drive_s
        late += more
        if not late <= weights.lateness_limit:
            return math.inf, at + 1 - first
        progress[at, 0, LEAVE] = time_s
        progress[at, 0, DRIVEN] = driven_s
        progress[at, 0, LATE] = late
    return weigh(weights, time_s, driven_s, late), tour.last[0] + 1 - first


@step
def _walk_with_breaks(model: Model, weights: Weights, tour: Tour, first: int) -> tuple[float, int]:
    """Which leg holds which break is itself a small dynamic programme."""
    timed = 0
    for at in range(first, tour.last[0] + 1):
        alive = False
        for until in range(model.pauses + 1):
            alive |= _reach(model, weights, tour, at, until)
            timed += until + 1
        if not alive:
            return math.inf, timed
    end = tour.progress[tour.last[0], breaks_taken(model, weights, tour)]
    return weigh(weights, end[LEAVE], end[DRIVEN], end[LATE]), timed


@step
def _reach(model: Model, weights: Weights, tour: Tour, at: int, until: int) -> bool:
    """Record the best way to leave position `at` with `until` breaks taken, if there is one."""
    progress, best = tour.progress, math.inf
    progress[at, until, LEAVE] = math.inf
    for taken in range(until + 1):
        leave_s = progress[at - 1, taken, LEAVE]
        if leave_s == math.inf:
            continue
        time_s, driven_s, late = advance(
            model, tour.nodes[at - 1], tour.nodes[at], leave_s, taken, until
        )
        driven_s += progress[at - 1, taken, DRIVEN]
        late += progress[at - 1, taken, LATE]
        # Time counts even where the cost ignores it, since later stops will need it.
        value = weigh(weights, time_s, driven_s, late) + time_s
        if value < best and (at < tour.last[0] or may_finish(model, until, time_s)):
            best = value
            progress[at, until, LEAVE] = time_s
            progress[at, until, DRIVEN] = driven_s
            progress[at, until, LATE] = late
            progress[at, until, CAME_WITH] = taken
    return best < math.inf


@step
def breaks_taken(model: Model, weights: Weights, tour: Tour) -> int:
    """How many breaks the best way through a walked tour takes."""
    best, least = 0, math.inf
    for taken in range(model.pauses + 1):
        end = tour.progress[tour.last[0], taken]
        cost = weigh(weights, end[LEAVE], end[DRIVEN], end[LATE])
        if cost < least:
            best, least = taken, cost
    return best


@step
def fits(model: Model, tour: Tour) -> bool:
    """Whether pickups come before their deliveries, and nothing is loaded beyond capacity."""
    last = tour.last[0]
    if model.paired:
        for at in range(1, last):
            pickup = model.nodes[tour.nodes[at]]["pickup"]
            if pickup != NOWHERE and not 0 < tour.position[pickup] < at:
                return False
    room, at_start, change = model.loads
    for kind in range(len(room)):
        load = 0.0
        for at in range(1, last):
            load += at_start[tour.nodes[at], kind]
        if load > 0 and load > room[kind]:
            return False
        for at in range(1, last):
            load += change[tour.nodes[at], kind]
            if load > room[kind] and change[tour.nodes[at], kind] > 0:
                return False
    return True


@kernel
def timetable(model: Model, weights: Weights, tour: Tour, legs: Floats, rests: Floats) -> float:
    """Walk the whole tour and return its cost. Fills a Stage per leg and (leg, start) per break."""
    cost = walk(model, weights, tour, np.int64(1))[0] if fits(model, tour) else math.inf
    if cost == math.inf:
        return cost
    until = breaks_taken(model, weights, tour)
    for leg in range(tour.last[0] - 1, -1, -1):
        origin, target = tour.nodes[leg], tour.nodes[leg + 1]
        taken = int(tour.progress[leg + 1, until, CAME_WITH])
        leave_s = tour.progress[leg, taken, LEAVE]
        for count in range(taken, until + 1):
            arrival_s, drive_s, _, rest_s = drive_with_breaks(
                model, origin, target, leave_s, taken, count
            )
            if count > taken:
                rests[count - 1, 0], rests[count - 1, 1] = leg, rest_s
        legs[leg, 0], legs[leg, 1] = arrival_s, admitted_s(model, target, arrival_s)
        legs[leg, 2] = drive_s
        legs[leg, 3] = arrival_s - leave_s - drive_s if until > taken else 0.0
        until = taken
    return cost
