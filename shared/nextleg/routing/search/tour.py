"""An order of visits, and what it costs to drive."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.compiled import any_int, inlined, lean_kernel, lean_step
from nextleg.routing.search.legs import drive_with_breaks, may_finish, serve, travel_s
from nextleg.routing.search.model import NOWHERE, OVERTIME_RATE, STEP, Model, Records, Weights


class Tour(NamedTuple):
    steps: Records
    """The start, the visits and the end, then unused room."""
    position: Longs
    """Of each node, or NOWHERE. The end is the last node."""

    @property
    def order(self) -> tuple[int, ...]:
        return tuple(self.steps["node"][1 : self.position[-1]].tolist())

    def arrange(self, order: Sequence[int]) -> None:
        """The tour is not timed until it is walked."""
        end = len(self.position) - 1
        nodes = np.array((end - 1, *order, end), dtype=np.int64)
        self.steps["node"][: len(nodes)] = nodes
        self.position[:] = NOWHERE
        self.position[nodes] = np.arange(len(nodes))


def new_tour(model: Model, order: Sequence[int] = ()) -> Tour:
    tour = Tour(np.zeros(model.visits + 2, dtype=STEP), np.zeros(model.visits + 2, dtype=np.int64))
    tour.arrange(order)
    return tour


@inlined
def put(tour: Tour, at: int, node: int) -> None:
    tour.steps[at]["node"] = node
    tour.position[node] = at


@lean_step
def copy_tour(source: Tour, target: Tour) -> None:
    for index in range(len(source.position)):
        target.steps[index] = source.steps[index]
        target.position[index] = source.position[index]


@inlined
def weigh(weights: Weights, time_s: float, driven_s: float, late: float) -> float:
    if not (time_s < math.inf and late <= weights.lateness_limit):
        return math.inf
    cost = weights.duration * time_s + weights.driving * driven_s + weights.lateness * late
    return cost + OVERTIME_RATE * max(0.0, time_s - weights.day_end_s)


@inlined
def cost_of(weights: Weights, tour: Tour) -> float:
    """Of a tour that was walked to its end."""
    end = tour.steps[tour.position[-1]]
    return weigh(weights, end["leave_s"], end["driven_s"], end["late"])


@lean_step
def walk(model: Model, weights: Weights, tour: Tour, first: int) -> tuple[float, int]:
    """Time the tour from position `first` on. Returns its cost, and the work that took."""
    return walk_inline(model, weights, tour, first)


@inlined
def walk_inline(model: Model, weights: Weights, tour: Tour, first: int) -> tuple[float, int]:
    """For the innermost loops, where handing over the model costs as much as ten legs."""
    if model.pauses:
        return _walk_with_breaks(model, weights, tour)
    before, last = tour.steps[first - 1], tour.position[-1]
    origin, time_s = before["node"], before["leave_s"]
    driven_s, late = before["driven_s"], before["late"]
    for at in range(first, last + 1):
        here = tour.steps[at]
        drive_s = travel_s(model, origin, here["node"], time_s)
        wait_s, time_s, more = serve(model, origin, here["node"], time_s + drive_s)
        origin, driven_s, late = here["node"], driven_s + drive_s, late + more
        here["wait_s"], here["leave_s"] = wait_s, time_s
        here["driven_s"], here["late"] = driven_s, late
        if not late <= weights.lateness_limit:
            return math.inf, at + 1 - first
    return weigh(weights, time_s, driven_s, late), last + 1 - first


@lean_step
def _walk_with_breaks(model: Model, weights: Weights, tour: Tour) -> tuple[float, int]:
    """Which leg holds which break is itself a small dynamic programme.

    An option is the best way to leave a position with so many breaks taken. Its `taken` is the
    number that it came with.
    """
    steps, options, ways, last = tour.steps, model.options, model.pauses + 1, tour.position[-1]
    options[0] = steps[0]
    cost, until, work = math.inf, 0, 0
    for at in range(1, last + 1):
        origin, target, cost = steps[at - 1]["node"], steps[at]["node"], math.inf
        for count in range(ways):
            option, least = options[at * ways + count], math.inf
            option["leave_s"] = math.inf
            for taken in range(count + 1 if at > 1 else 1):
                before = options[(at - 1) * ways + taken]
                if before["leave_s"] == math.inf:
                    continue
                work += 2 + count - taken
                arrival_s, driven_s, late, _ = drive_with_breaks(
                    model, origin, target, before["leave_s"], taken, count
                )
                wait_s, time_s, more = serve(model, origin, target, arrival_s)
                driven_s, late = driven_s + before["driven_s"], late + more + before["late"]
                value = weigh(weights, time_s, driven_s, late)
                # Time counts even where the cost ignores it, since later stops will need it.
                if value + time_s < least and (at < last or may_finish(model, count, time_s)):
                    least = value + time_s
                    option["taken"], option["wait_s"], option["leave_s"] = taken, wait_s, time_s
                    option["driven_s"], option["late"] = driven_s, late
                    if value < cost:
                        cost, until = value, count
        if cost == math.inf:
            return cost, work
    for at in range(last, 0, -1):
        option = options[at * ways + until]
        option["node"] = steps[at]["node"]
        steps[at] = option
        steps[at]["taken"], until = until, option["taken"]
    return cost_of(weights, tour), work


@inlined
def fits(model: Model, tour: Tour) -> bool:
    """Whether pickups come before their deliveries, and nothing is loaded beyond capacity."""
    steps, last = tour.steps, tour.position[-1]
    for at in range(1, last if model.paired else 0):
        pickup = model.nodes[steps[at]["node"]]["pickup"]
        if pickup != NOWHERE and not 0 < tour.position[pickup] < at:
            return False
    room, at_start, change = model.loads
    for kind in range(len(room)):
        loaded, added, peak = 0.0, 0.0, -math.inf
        for at in range(1, last):
            node = steps[at]["node"]
            loaded += at_start[node, kind]
            added += change[node, kind]
            if change[node, kind] > 0 and added > peak:
                peak = added
        if loaded + peak > room[kind] or (loaded > 0 and loaded > room[kind]):
            return False
    return True


@lean_kernel
def timetable(model: Model, weights: Weights, tour: Tour, legs: Floats, rests: Floats) -> float:
    """Walk the whole tour and return its cost. Fills a Stage per leg and (leg, start) per break."""
    cost = walk(model, weights, tour, any_int(1))[0] if fits(model, tour) else math.inf
    for leg in range(len(legs) if cost < math.inf else 0):
        before, here = tour.steps[leg], tour.steps[leg + 1]
        for count in range(before["taken"], here["taken"] + 1):
            arrival_s, drive_s, _, rest_s = drive_with_breaks(
                model, before["node"], here["node"], before["leave_s"], before["taken"], count
            )
            legs[leg, 0], legs[leg, 1] = arrival_s, arrival_s + here["wait_s"]
            legs[leg, 2] = drive_s
            if count > before["taken"]:
                legs[leg, 3] = arrival_s - before["leave_s"] - drive_s
                rests[count - 1, 0], rests[count - 1, 1] = leg, rest_s
    return cost


_NO_ROWS = np.zeros((0, 0))


def price(model: Model, weights: Weights, tour: Tour) -> float:
    """Walks the tour, which leaves it ready for the kernels that change it."""
    return timetable(model, weights, tour, _NO_ROWS, _NO_ROWS)
