"""Lower bounds on the rest of a tour, with which the dynamic programme drops labels early."""

import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.compiled import inlined, lean_kernel
from nextleg.routing.search.legs import lateness
from nextleg.routing.search.model import Model, Weights
from nextleg.routing.search.sketch import between

EXACT_VISITS = 12
"""Up to so many visits that are not fixed, every subset's bound is worked out."""
_URGENT = 4
"""How many of the nearest deadlines each label is checked against."""


class Outlook(NamedTuple):
    soonest_s: Floats
    """[from, to]: no way between two nodes is quicker."""
    onward_s: Floats
    """[free visits made, the last of them]: the least driving to the end. Empty for long tours."""
    by_deadline: Longs
    remaining: Longs
    """Working room, for the visits that a label has yet to make, by deadline."""


class Rest(NamedTuple):
    """The visits that a label has yet to make."""

    made: int
    left: int
    service_s: float
    finish_s: float
    """Their windows allow no earlier one."""


def outlook_of(model: Model, least_s: Floats) -> Outlook:
    nodes = model.nodes[: model.visits + 2]
    soonest_s = between(nodes["place"], least_s)
    free = model.visits - model.fixed
    onward_s = np.empty((1 << free, free) if free <= EXACT_VISITS else (0, 0))
    _fill_bounds(soonest_s[model.fixed :, model.fixed :].T.copy(), onward_s, soonest_s)
    by_deadline = np.argsort(nodes["closes_s"][: model.visits], kind="stable")
    return Outlook(soonest_s, onward_s, by_deadline, np.zeros(model.visits + 1, dtype=np.int64))


@lean_kernel
def _fill_bounds(into: Floats, onward_s: Floats, soonest_s: Floats) -> None:
    """Held and Karp's programme backwards over `into[to, from]`, and Floyd's shortest paths."""
    free = onward_s.shape[1]
    for made in range(len(onward_s) - 1, 0, -1):
        for last in range(free):
            onward_s[made, last] = into[-1, last] if made == len(onward_s) - 1 else math.inf
        for node in range(free):
            if not made >> node & 1:
                rest = onward_s[made | 1 << node, node]
                for last in range(free):
                    cost = into[node, last] + rest
                    onward_s[made, last] = (
                        cost if cost < onward_s[made, last] else onward_s[made, last]
                    )
    size = len(soonest_s)
    for via in range(size - 2):
        for origin in range(size):
            for target in range(size):
                round_s = soonest_s[origin, via] + soonest_s[via, target]
                if round_s < soonest_s[origin, target]:
                    soonest_s[origin, target] = round_s


@inlined
def rest_of(model: Model, outlook: Outlook, made: int) -> Rest:
    """Also lists the visits in `outlook.remaining`."""
    left, service_s, finish_s = 0, 0.0, 0.0
    for node in outlook.by_deadline:
        if not made >> node & 1:
            visit = model.nodes[node]
            outlook.remaining[left] = node
            left += 1
            service_s += visit["service_s"]
            home_s = visit["opens_s"] + visit["service_s"] + outlook.soonest_s[node, -1]
            finish_s = home_s if home_s > finish_s else finish_s
    return Rest(made, left, service_s, finish_s)


@inlined
def floor_of_rest(
    model: Model, outlook: Outlook, weights: Weights, rest: Rest, node: int, time_s: float
) -> float:
    """The least that is still to pay on leaving `node`, which is one of the rest."""
    drive_s = outlook.soonest_s[node, -1]
    if len(outlook.onward_s) and node >= model.fixed:
        drive_s = outlook.onward_s[(rest.made | 1 << node) >> model.fixed, node - model.fixed]
    busy_s = drive_s + rest.service_s - model.nodes[node]["service_s"]
    busy_s = max(busy_s, rest.finish_s - time_s)
    late = lateness(model, model.visits + 1, time_s + busy_s)
    for rank in range(min(rest.left, _URGENT)):
        other = outlook.remaining[rank]
        if other != node:
            late += lateness(model, other, time_s + outlook.soonest_s[node, other])
    if not (busy_s < math.inf and late <= weights.lateness_limit):
        return math.inf
    floor: float = weights.driving * drive_s + weights.duration * busy_s + late
    return floor
