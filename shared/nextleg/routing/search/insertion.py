"""Puts a visit, or a pickup with its delivery, where it costs least."""

import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.lean import inlined, kernel, step
from nextleg.routing.search.model import NOWHERE, Model, Weights
from nextleg.routing.search.sketch import FAR_S
from nextleg.routing.search.tour import (
    LEAVE,
    Tour,
    copy_progress,
    fits,
    put,
    walk,
)

_UNLIKELY = 1e3 * FAR_S
_FORBIDDEN_LATENESS_RATE = 1e4


class Bench(NamedTuple):
    """Working room for insertion."""

    progress: Floats
    guesses: Floats
    """[pickup or not, position]"""
    tries: int
    """How many of the likeliest positions are timed before a visit is given up."""
    work: Longs


def new_bench(progress: Floats, tries: int) -> Bench:
    guesses = np.zeros((2, len(progress)))
    return Bench(np.zeros_like(progress), guesses, tries, np.zeros(1, dtype=np.int64))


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


class Quote(NamedTuple):
    cost: float
    """Of the whole tour afterwards. Infinite when the visit fits nowhere."""
    at: int
    delivery_at: int


@kernel
def insert_all(
    model: Model, weights: Weights, typical_s: Floats, tour: Tour, waiting: Longs, bench: Bench
) -> None:
    """Try each waiting visit in turn on a walked tour."""
    for node in waiting:
        if tour.position[node] == NOWHERE:
            quote = quote_for(model, weights, typical_s, tour, node, bench)
            if quote.cost < math.inf:
                accept(model, weights, tour, node, quote)
                bench.work[0] += tour.last[0] - quote.at


@inlined
def accept(model: Model, weights: Weights, tour: Tour, node: int, quote: Quote) -> None:
    add(tour, quote.at, node)
    if quote.delivery_at != NOWHERE:
        add(tour, quote.delivery_at, model.nodes[node]["delivery"])
    walk(model, weights, tour, quote.at)


@step
def quote_for(
    model: Model, weights: Weights, typical_s: Floats, tour: Tour, node: int, bench: Bench
) -> Quote:
    """The best place for a visit in a walked tour. A pickup is quoted with its delivery."""
    pickup, delivery = model.nodes[node]["pickup"], model.nodes[node]["delivery"]
    best = Quote(math.inf, np.int64(NOWHERE), np.int64(NOWHERE))
    if pickup != NOWHERE and tour.position[pickup] == NOWHERE:
        return best
    if delivery == NOWHERE:
        at, cost = _best_position(model, weights, typical_s, tour, node, bench)
        return Quote(cost, at, best.delivery_at)
    _guess(model, weights, typical_s, tour, node, bench.guesses[1])
    for _ in range(bench.tries):
        at = _take_likeliest(bench.guesses[1], tour.last[0])
        if at == NOWHERE:
            break
        add(tour, at, node)
        if walk(model, weights, tour, at)[0] < math.inf:
            later, cost = _best_position(model, weights, typical_s, tour, delivery, bench)
            if cost < best.cost:
                best = Quote(cost, at, later)
        drop(tour, node)
        bench.work[0] += 2 * walk(model, weights, tour, at)[1]
    return best


@step
def _best_position(
    model: Model, weights: Weights, typical_s: Floats, tour: Tour, node: int, bench: Bench
) -> tuple[int, float]:
    guesses = bench.guesses[0]
    _guess(model, weights, typical_s, tour, node, guesses)
    # The trial shares the tour's nodes and has its own times, so that the tour's stay right.
    trial = Tour(tour.nodes, tour.last, tour.position, bench.progress)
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
    model: Model, weights: Weights, typical_s: Floats, tour: Tour, node: int, guesses: Floats
) -> None:
    """What the visit would cost at each position, going by typical times."""
    visit, row = model.nodes[node], model.nodes[node]["row"]
    rate = _FORBIDDEN_LATENESS_RATE if model.hard else model.late_rate + 1
    lowest = model.fixed if visit["pickup"] == NOWHERE else tour.position[visit["pickup"]]
    lowest = max(lowest, model.fixed)
    slack_s = math.inf
    for at in range(tour.last[0], 0, -1):
        leave_s, onward = _leaves_s(model, tour, at - 1), model.nodes[tour.nodes[at]]
        before, after = model.nodes[tour.nodes[at - 1]]["row"], onward["row"]
        start_s = _leaves_s(model, tour, at) - onward["service_s"]
        arrival_s = start_s
        if start_s <= onward["opens_s"] + 1e-6:
            arrival_s = min(start_s, leave_s + typical_s[before, after])
        slack_s = start_s - arrival_s + max(0.0, min(slack_s, onward["closes_s"] - start_s))

        there_s = leave_s + typical_s[before, row]
        wait_s = max(0.0, visit["opens_s"] - there_s)
        detour_s = typical_s[before, row] + typical_s[row, after] - typical_s[before, after]
        late_s = max(0.0, there_s - visit["closes_s"])
        late_s += max(0.0, detour_s + wait_s + visit["service_s"] - slack_s)
        guesses[at] = detour_s + 0.5 * weights.duration * wait_s + rate * late_s
        if at <= lowest or (model.hard and leave_s > visit["closes_s"] + 1e-6):
            guesses[at] = math.inf
    for kind in range(len(model.loads.room)):
        _guess_overloads(model, tour, node, kind, guesses)


@inlined
def _leaves_s(model: Model, tour: Tour, at: int) -> float:
    soonest_s: float = tour.progress[at, 0, LEAVE]
    for taken in range(1, model.pauses + 1):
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
