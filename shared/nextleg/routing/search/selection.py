"""Chooses what to serve when not everything fits, by taking visits out and putting others in."""

import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Longs
from nextleg.routing.search.chance import below, tolerance
from nextleg.routing.search.insertion import Bench, drop, insert_all
from nextleg.routing.search.lean import kernel, step
from nextleg.routing.search.model import NOWHERE, Model, Weights
from nextleg.routing.search.sketch import Sketch
from nextleg.routing.search.tour import Tour, copy_tour, fits, walk

_MOST_DROPPED = 8
_MOST_OFFERED = 24


class Rebuilding(NamedTuple):
    present: Tour
    trial: Tour
    best: Tour
    waiting: Longs
    dice: Longs


@kernel
def rebuild(
    model: Model,
    weights: Weights,
    sketch: Sketch,
    state: Rebuilding,
    bench: Bench,
    temperature: float,
    work: int,
) -> None:
    """Ruin and recreate, until the bench has counted so much work."""
    present, trial, best, waiting, dice = state
    best_worth, best_cost = _value(model, weights, best)
    worth, cost = _value(model, weights, present)
    while bench.work[0] < work:
        bench.work[0] += 20 + model.visits
        copy_tour(present, trial)
        _ruin(model, sketch, trial, dice)
        if _value(model, weights, trial)[1] == math.inf:
            continue
        offered = _shuffle_waiting(model, trial, waiting, dice)
        insert_all(model, weights, sketch.typical_s, trial, waiting[:offered], bench)
        new_worth, new_cost = _value(model, weights, trial)
        # A visit is priced at a few legs here, so that one can be given up to make room for two.
        loss = (worth - new_worth) * 4 * sketch.scale_s + min(new_cost - cost, math.inf)
        if new_worth < worth:
            loss = max(loss, (worth - new_worth) * sketch.scale_s)
        if new_worth > worth or loss < tolerance(dice, temperature):
            worth, cost = new_worth, new_cost
            copy_tour(trial, present)
        if new_worth > best_worth or (new_worth == best_worth and new_cost < best_cost):
            best_worth, best_cost = new_worth, new_cost
            copy_tour(trial, best)


@step
def _value(model: Model, weights: Weights, tour: Tour) -> tuple[float, float]:
    worth = 0.0
    for at in range(1, tour.last[0]):
        worth += model.nodes[tour.nodes[at]]["worth"]
    return worth, walk(model, weights, tour, np.int64(1))[0] if fits(model, tour) else math.inf


@step
def _ruin(model: Model, sketch: Sketch, tour: Tour, dice: Longs) -> None:
    """Drop a few visits that follow each other, lie near each other, or are far apart."""
    node, manner = NOWHERE, below(dice, 3)
    for _ in range(1 + below(dice, _MOST_DROPPED)):
        free = tour.last[0] - 1 - model.fixed
        if free <= 0:
            return
        if node == NOWHERE or not model.fixed < tour.position[node] < tour.last[0]:
            node = tour.nodes[model.fixed + 1 + below(dice, free)]
        following = tour.nodes[tour.position[node] + 1]
        partner = max(model.nodes[node]["pickup"], model.nodes[node]["delivery"])
        if partner == NOWHERE or not 0 < tour.position[partner] <= model.fixed:
            drop(tour, node)
            if partner != NOWHERE and tour.position[partner] != NOWHERE:
                drop(tour, partner)
        near = sketch.neighbours[node, below(dice, sketch.neighbours.shape[1])]
        node = following if manner == 0 else near if manner == 1 else NOWHERE


@step
def _shuffle_waiting(model: Model, tour: Tour, waiting: Longs, dice: Longs) -> int:
    """List the visits that are left out, in random order. Returns how many to offer."""
    count = 0
    for node in range(model.visits):
        if tour.position[node] == NOWHERE:
            other = below(dice, count + 1)
            waiting[count] = waiting[other]
            waiting[other] = node
            count += 1
    return count
