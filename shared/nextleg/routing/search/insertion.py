"""Puts a visit, or a pickup with its delivery, where it costs least."""

import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.compiled import inlined, lean_kernel, lean_step
from nextleg.routing.search.legs import serve, travel_s
from nextleg.routing.search.model import NOWHERE, Model, Weights
from nextleg.routing.search.tour import Tour, fits, put, walk, walk_inline

WORK, LIMIT = range(2)

_TRIES = 4
"""How many of the likeliest positions are timed before a visit is given up."""
_UNLIKELY = 1e13
"""The guess for a position that is tried last."""
_FORBIDDEN_LATENESS_RATE = 1e4
_LEAST_OF_TYPICAL = 0.6
"""A detour is taken to cost at least this share of what it typically does."""
_WAIT_SHARE = 0.5
"""A wait counts for less than driving, since a later insertion may fill it."""


class Bench(NamedTuple):
    """What insertion works with."""

    typical_s: Floats
    guesses: Floats
    """[0, position] for a visit or a delivery, and [1, position] for a pickup."""
    counts: Longs
    """The WORK done so far, and the LIMIT at which insertion breaks off."""


def new_bench(model: Model, typical_s: Floats) -> Bench:
    counts = np.array([0, np.iinfo(np.int64).max], dtype=np.int64)
    return Bench(typical_s, np.zeros((2, model.visits + 2)), counts)


@inlined
def add(tour: Tour, at: int, node: int) -> None:
    for later in range(tour.position[-1] + 1, at, -1):
        put(tour, later, tour.steps[later - 1]["node"])
    put(tour, at, node)


@inlined
def drop(tour: Tour, node: int) -> None:
    for later in range(tour.position[node], tour.position[-1]):
        put(tour, later, tour.steps[later + 1]["node"])
    tour.position[node] = NOWHERE


@lean_kernel
def insert_all(model: Model, weights: Weights, tour: Tour, waiting: Longs, bench: Bench) -> int:
    """Try waiting visits in turn on a walked tour, which stays walked. Returns how many.

    A pickup is tried at its likeliest positions, each with the best place for its delivery, and
    then once more at the best of them. One loop does it all, so that its parts compile once.
    """
    for index in range(len(waiting)):
        if bench.counts[WORK] > bench.counts[LIMIT]:
            return index
        node = waiting[index]
        pickup, delivery = model.nodes[node]["pickup"], model.nodes[node]["delivery"]
        if tour.position[node] != NOWHERE or (pickup != NOWHERE and tour.position[pickup] < 0):
            continue
        alone, best, least = delivery == NOWHERE, NOWHERE, math.inf
        if not alone:
            _guess_pickup(model, weights, tour, node, bench)
        for turn in range(_TRIES if alone else 0, _TRIES + 1):
            at = best if turn == _TRIES else _take_likeliest(bench.guesses[1], tour.position[-1])
            if not alone and (at == NOWHERE or not _add_pickup(model, weights, tour, at, node)):
                continue
            cost = _place(model, weights, tour, node if alone else delivery, bench)
            if turn < _TRIES:
                best, least = (at, cost) if cost < least else (best, least)
                bench.counts[WORK] += 2 * withdraw(model, weights, tour, node)
    return len(waiting)


@lean_step
def withdraw(model: Model, weights: Weights, tour: Tour, node: int) -> int:
    """Undo the insertion of a visit and of its delivery. Returns the work done."""
    at, delivery = tour.position[node], model.nodes[node]["delivery"]
    drop(tour, node)
    if delivery != NOWHERE and tour.position[delivery] != NOWHERE:
        drop(tour, delivery)
    return 10 + walk(model, weights, tour, at)[1]


@inlined
def _add_pickup(model: Model, weights: Weights, tour: Tour, at: int, node: int) -> bool:
    add(tour, at, node)
    if walk(model, weights, tour, at)[0] < math.inf:
        return True
    withdraw(model, weights, tour, node)
    return False


@lean_step
def _guess_pickup(model: Model, weights: Weights, tour: Tour, node: int, bench: Bench) -> None:
    _guess(model, weights, tour, node, bench.typical_s, bench.guesses[1])


@inlined
def _place(model: Model, weights: Weights, tour: Tour, node: int, bench: Bench) -> float:
    """Add the visit at the likeliest position that works. Returns the tour's cost, if one does."""
    guesses = bench.guesses[0]
    _guess(model, weights, tour, node, bench.typical_s, guesses)
    bench.counts[WORK] += 8 + tour.position[-1] // 2
    for _ in range(_TRIES):
        at = _take_likeliest(guesses, tour.position[-1])
        if at == NOWHERE:
            break
        add(tour, at, node)
        cost, work = walk_inline(model, weights, tour, at) if fits(model, tour) else (math.inf, 0)
        bench.counts[WORK] += work
        if cost < math.inf:
            return cost
        bench.counts[WORK] += withdraw(model, weights, tour, node)
    return math.inf


@inlined
def _take_likeliest(guesses: Floats, last: int) -> int:
    best, least = NOWHERE, math.inf
    for at in range(1, last + 1):
        if guesses[at] < least:
            best, least = at, guesses[at]
    if best != NOWHERE:
        guesses[best] = math.inf
    return best


@inlined
def _guess(
    model: Model, weights: Weights, tour: Tour, node: int, typical_s: Floats, guesses: Floats
) -> None:
    """What the visit would add at each position, without timing the rest of the tour.

    Only a position that could be the best so far is given true travel times.
    """
    visit, steps, last = model.nodes[node], tour.steps, tour.position[-1]
    _mark_closed_positions(model, tour, node, guesses)
    strict = weights.lateness_limit == 0
    late_weight = _FORBIDDEN_LATENESS_RATE if strict else weights.lateness
    rate = weights.driving + weights.duration
    least, slack_s = math.inf, math.inf
    for at in range(last, 0, -1):
        before, after = steps[at - 1], steps[at]
        onward = model.nodes[after["node"]]
        # By how much the truck could get there later, and no visit from there on be late.
        start_s = after["leave_s"] - onward["service_s"]
        slack_s = after["wait_s"] + max(0.0, min(slack_s, onward["closes_s"] - start_s))

        row, here, there = visit["row"], model.nodes[before["node"]]["row"], onward["row"]
        detour_s = typical_s[here, row] + typical_s[row, there] - typical_s[here, there]
        floor_s = _LEAST_OF_TYPICAL * detour_s
        early_s = visit["opens_s"] - before["leave_s"] - 2 * typical_s[here, row]
        floor = rate * floor_s + late_weight * model.late_rate * max(0.0, floor_s - slack_s)
        floor += _WAIT_SHARE * weights.duration * max(0.0, early_s)

        if model.hard and before["leave_s"] > visit["closes_s"] + 1e-6 and (strict or at > 1):
            guesses[at] += math.inf if strict else _UNLIKELY
        elif guesses[at] == math.inf or floor > least:
            guesses[at] += floor / _LEAST_OF_TYPICAL
        else:
            added, late = _timed_detour(model, weights, tour, at, node, slack_s)
            guess = added + late_weight * late
            # A tour that cannot be driven has no times to go by.
            guesses[at] = rate * detour_s if math.isnan(guess) else max(guess, -_UNLIKELY)
            least = min(least, guesses[at])


@inlined
def _timed_detour(
    model: Model, weights: Weights, tour: Tour, at: int, node: int, slack_s: float
) -> tuple[float, float]:
    """The cost of the driving and delay that a visit at this position adds, and the lateness."""
    before, after = tour.steps[at - 1], tour.steps[at]
    in_s = travel_s(model, before["node"], node, before["leave_s"])
    _, leave_s, late = serve(model, before["node"], node, before["leave_s"] + in_s)
    out_s = travel_s(model, node, after["node"], leave_s)
    direct_s = after["driven_s"] - before["driven_s"]
    detour_s, delay_s = in_s + out_s - direct_s, leave_s + out_s - before["leave_s"] - direct_s
    if delay_s > slack_s:
        late += model.late_stop_s + model.late_rate * (delay_s - slack_s)
    wait_s = delay_s - detour_s - model.nodes[node]["service_s"]
    return weights.driving * detour_s + weights.duration * (detour_s + _WAIT_SHARE * wait_s), late


@inlined
def _mark_closed_positions(model: Model, tour: Tour, node: int, guesses: Floats) -> None:
    """Infinite where the order or the load forbids the visit, and otherwise 0."""
    visit, steps, last = model.nodes[node], tour.steps, tour.position[-1]
    lowest = max(model.fixed, 0 if visit["pickup"] == NOWHERE else tour.position[visit["pickup"]])
    for at in range(1, last + 1):
        guesses[at] = math.inf if at <= lowest else 0.0
    room, at_start, change = model.loads
    for kind in range(len(room)):
        load, kept = at_start[node, kind], change[node, kind]
        for at in range(1, last):
            load += at_start[steps[at]["node"], kind]
        overloaded = load > 0 and load > room[kind]
        for at in range(1, last + 1):
            if overloaded or (kept > 0 and load + kept > room[kind]):
                guesses[at] = math.inf
            added = change[steps[at]["node"], kind]
            load += added
            overloaded |= added > 0 and load > room[kind]
        # What is picked up stays aboard to the end, unless it has a delivery.
        overloaded = False
        for at in range(last if kept > 0 and visit["delivery"] == NOWHERE else 0, 0, -1):
            load -= change[steps[at]["node"], kind]
            overloaded |= load + kept > room[kind]
            if overloaded:
                guesses[at] = math.inf
