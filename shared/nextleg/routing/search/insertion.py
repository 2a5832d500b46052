"""Puts a visit, or a pickup with its delivery, where it costs least."""

import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.lean import inlined, kernel, step
from nextleg.routing.search.model import NOWHERE, Model, Weights
from nextleg.routing.search.sketch import FAR_S, Sketch
from nextleg.routing.search.tour import (
    LEAVE,
    Tour,
    copy_progress,
    fits,
    new_tour,
    put,
    walk,
)

_UNLIKELY = 1e3 * FAR_S
_FORBIDDEN_LATENESS_RATE = 1e4


class Bench(NamedTuple):
    """Working room for insertion."""

    trial: Tour
    guesses: Floats
    """[pickup or not, position]"""
    tries: int
    """How many of the likeliest positions are timed before a visit is given up."""
    work: Longs


def new_bench(model: Model, tries: int) -> Bench:
    return Bench(new_tour(model), np.zeros((2, model.visits + 2)), tries, np.zeros(1, np.int64))


@inlined
def add(tour: Tour, at: int, node: int) -> None:
    tour.last[0] += 1
    for later in range(tour.last[0], at, -1):
        put(tour, later, tour.nodes[later - 1])
    put(tour, at, node)


@inlined
def drop(tour: Tour, node: int) -> None:
    for later in range(tour.position[node], tour.last[0]):
        put(tour, later, tour.nodes[later + 1])
    tour.position[node] = NOWHERE
    tour.last[0] -= 1


@kernel
def insert_all(
    model: Model, weights: Weights, sketch: Sketch, tour: Tour, waiting: Longs, bench: Bench
) -> None:
    """Try each waiting visit in turn on a walked tour. A delivery follows its pickup."""
    for node in waiting:
        pickup, delivery = model.nodes[node]["pickup"], model.nodes[node]["delivery"]
        if tour.position[node] != NOWHERE:
            continue
        if delivery != NOWHERE:
            _insert_pair(model, weights, sketch, tour, node, bench)
        elif pickup == NOWHERE or tour.position[pickup] != NOWHERE:
            at, _ = _best_position(model, weights, sketch, tour, node, bench)
            if at != NOWHERE:
                add(tour, at, node)
                bench.work[0] += walk(model, weights, tour, at)[1]


@step
def _insert_pair(
    model: Model, weights: Weights, sketch: Sketch, tour: Tour, pickup: int, bench: Bench
) -> None:
    delivery, guesses = model.nodes[pickup]["delivery"], bench.guesses[1]
    _guess(model, weights, sketch, tour, pickup, guesses)
    least, pickup_at, delivery_at = math.inf, NOWHERE, NOWHERE
    for _ in range(bench.tries):
        at = _take_likeliest(guesses, tour.last[0])
        if at == NOWHERE:
            break
        add(tour, at, pickup)
        if walk(model, weights, tour, at)[0] < math.inf:
            later, cost = _best_position(model, weights, sketch, tour, delivery, bench)
            if cost < least:
                least, pickup_at, delivery_at = cost, at, later
        drop(tour, pickup)
        bench.work[0] += 2 * walk(model, weights, tour, at)[1]
    if pickup_at != NOWHERE:
        add(tour, pickup_at, pickup)
        add(tour, delivery_at, delivery)
        walk(model, weights, tour, pickup_at)


@step
def _best_position(
    model: Model, weights: Weights, sketch: Sketch, tour: Tour, node: int, bench: Bench
) -> tuple[int, float]:
    guesses = bench.guesses[0]
    _guess(model, weights, sketch, tour, node, guesses)
    # The trial shares the tour's nodes and has its own times, so that the tour's stay right.
    trial = Tour(tour.nodes, tour.last, tour.position, bench.trial.progress)
    best, least, found = NOWHERE, math.inf, 0
    bench.work[0] += tour.last[0]
    for _ in range(bench.tries):
        at = _take_likeliest(guesses, tour.last[0])
        if at == NOWHERE or 3 * found >= bench.tries:
            break
        add(trial, at, node)
        if fits(model, trial):
            copy_progress(tour, trial, at - 1, at - 1)
            cost, timed = walk(model, weights, trial, at)
            bench.work[0] += timed
            found += cost < math.inf
            if cost < least:
                best, least = at, cost
        drop(trial, node)
        bench.work[0] += 4 + tour.last[0] // 4
    return best, least


@step
def _take_likeliest(guesses: Floats, last: int) -> int:
    best, least = NOWHERE, math.inf
    for at in range(1, last + 1):
        if guesses[at] < least:
            best, least = at, guesses[at]
    if best != NOWHERE:
        guesses[best] = math.inf
    return best


@step
def _guess(
    model: Model, weights: Weights, sketch: Sketch, tour: Tour, node: int, guesses: Floats
) -> None:
    """What the visit would cost at each position, going by typical times."""
    visit, typical_s = model.nodes[node], sketch.typical_s
    rate = _FORBIDDEN_LATENESS_RATE if model.hard else model.late_rate + 1
    lowest = model.fixed if visit["pickup"] == NOWHERE else tour.position[visit["pickup"]]
    lowest = max(lowest, model.fixed)
    slack_s = math.inf
    for at in range(tour.last[0], 0, -1):
        before, after = tour.nodes[at - 1], tour.nodes[at]
        leave_s, onward = _leaves_s(tour, at - 1), model.nodes[after]
        start_s = _leaves_s(tour, at) - onward["service_s"]
        arrival_s = start_s
        if start_s <= onward["opens_s"] + 1e-6:
            arrival_s = min(start_s, leave_s + typical_s[before, after])
        slack_s = start_s - arrival_s + max(0.0, min(slack_s, onward["closes_s"] - start_s))

        there_s = leave_s + typical_s[before, node]
        wait_s = max(0.0, visit["opens_s"] - there_s)
        detour_s = typical_s[before, node] + typical_s[node, after] - typical_s[before, after]
        late_s = max(0.0, there_s - visit["closes_s"])
        late_s += max(0.0, detour_s + wait_s + visit["service_s"] - slack_s)
        guesses[at] = detour_s + 0.5 * weights.duration * wait_s + rate * late_s
        if at <= lowest or (model.hard and leave_s > visit["closes_s"] + 1e-6):
            guesses[at] = math.inf
    for kind in range(len(model.loads.room)):
        _guess_overloads(model, tour, node, kind, guesses)


@inlined
def _leaves_s(tour: Tour, at: int) -> float:
    soonest_s: float = tour.progress[at, 0, LEAVE]
    for taken in range(1, tour.progress.shape[1]):
        soonest_s = min(soonest_s, tour.progress[at, taken, LEAVE])
    return soonest_s


@step
def _guess_overloads(model: Model, tour: Tour, node: int, kind: int, guesses: Floats) -> None:
    room, at_start, change = model.loads
    load = at_start[node, kind]
    for at in range(1, tour.last[0]):
        load += at_start[tour.nodes[at], kind]
    overloaded = False
    for at in range(1, tour.last[0] + 1):
        overloaded |= load > room[kind]
        if overloaded or load + change[node, kind] > room[kind]:
            guesses[at] += _UNLIKELY
        load += change[tour.nodes[at], kind]
    if change[node, kind] > 0 and model.nodes[node]["delivery"] == NOWHERE:
        overloaded = False
        for at in range(tour.last[0], 0, -1):
            load -= change[tour.nodes[at], kind]
            overloaded |= load + change[node, kind] > room[kind]
            guesses[at] += _UNLIKELY if overloaded else 0.0
