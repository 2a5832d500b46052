"""The first tour: what can be kept of a given order, with the other visits inserted."""

import math
from collections.abc import Sequence

import numpy as np

from nextleg.arrays import Floats
from nextleg.routing.search.budget import SLICE, Budget
from nextleg.routing.search.insertion import LIMIT, WORK, insert_all, new_bench
from nextleg.routing.search.model import Model, Weights
from nextleg.routing.search.tour import new_tour, price

_GRACE_S = 0.002
"""Even a time limit of nothing gets this long to find a tour."""


def order_cost(model: Model, weights: Weights, order: Sequence[int]) -> float:
    return price(model, weights, new_tour(model, order))


def with_drivable_prefix(model: Model, goal: Weights) -> Model:
    """Fixed visits from the first that cannot be driven are set free."""
    while model.fixed and order_cost(model, goal, range(model.fixed)) == math.inf:
        model = model._replace(fixed=model.fixed - 1)
    return model


def first_order(
    model: Model, goal: Weights, typical_s: Floats, order: Sequence[int], budget: Budget
) -> tuple[int, ...]:
    fixed = range(model.fixed)
    kept: Sequence[int] = (*fixed, *(visit for visit in order if visit not in fixed))
    if len(kept) > len(fixed) and order_cost(model, goal, kept) == math.inf:
        kept = fixed
    if model.pauses:
        # Timing breaks is slow, and they can usually be fitted in afterwards.
        restless = filled(model._replace(pauses=0), goal, typical_s, kept, budget)
        if order_cost(model, goal, restless) < math.inf:
            return restless
    return filled(model, goal, typical_s, kept, budget)


def is_cut_short(model: Model, budget: Budget) -> bool:
    """A live plan must hold every stop, however long that takes."""
    return model.hard and budget.time_left_s() < -_GRACE_S


def filled(
    model: Model, weights: Weights, typical_s: Floats, order: Sequence[int], budget: Budget
) -> tuple[int, ...]:
    """Hardest first: high priorities, early deadlines, far from the start."""
    if len(order) == model.visits:
        return tuple(order)
    tour, bench = new_tour(model, order), new_bench(model, typical_s)
    price(model, weights, tour)
    visits, away_s = model.nodes[: model.visits], typical_s[model.visits, : model.visits]
    waiting = np.lexsort((-away_s, visits["closes_s"], -visits["worth"]))
    while len(waiting):
        bench.counts[WORK], bench.counts[LIMIT] = 0, 8 * SLICE
        waiting = waiting[insert_all(model, weights, tour, waiting, bench) :]
        if is_cut_short(model, budget):
            break
    return tour.order
