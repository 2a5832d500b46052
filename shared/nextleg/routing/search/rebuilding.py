"""Ruin and recreate: take a few visits out, and put them back with any that were left out.

This makes the large changes that time windows call for, and chooses what to serve when not
everything fits.
"""

import math

from nextleg.arrays import Longs
from nextleg.compiled import any_int, inlined, lean_kernel
from nextleg.routing.search.annealing import Heat, Tours
from nextleg.routing.search.chance import below, tolerance
from nextleg.routing.search.insertion import LIMIT, WORK, Bench, drop, insert_all
from nextleg.routing.search.model import NOWHERE, Model, Weights
from nextleg.routing.search.sketch import Sketch
from nextleg.routing.search.tour import Tour, copy_tour, cost_of, fits, walk

_MOST_DROPPED = 11
_OFFERED_AT_RANDOM = 4
_OFFERED_IF_NEAR = 40
_LEGS_PER_VISIT = 3.0
"""What giving up a visit counts as. It is finite, so that one can make room for two."""


@lean_kernel
def rebuild(
    model: Model, sketch: Sketch, tours: Tours, heat: Heat, bench: Bench, waiting: Longs
) -> int:
    """Returns the work done."""
    present, trial, best, dice = tours
    goal, guide = heat.goal, heat.guide
    cost, worth = walk(model, guide, present, any_int(1))[0], _worth(model, present)
    least, most = cost_of(goal, best), _worth(model, best)
    bench.counts[WORK], bench.counts[LIMIT] = 0, 8 * heat.work
    while bench.counts[WORK] < heat.work:
        copy_tour(present, trial)
        _ruin(model, sketch, trial, dice)
        ruined_cost, work = walk(model, guide, trial, any_int(1))
        bench.counts[WORK] += 10 + work + model.visits // 2
        # An empty tour may be undrivable only because no road joins the start to the end.
        if ruined_cost == math.inf and trial.position[-1] > 1:
            continue
        offered = _shuffle_waiting(model, sketch, tours, waiting)
        insert_all(model, guide, trial, waiting[:offered], bench)
        if trial.position[-1] == 1 or not fits(model, trial):
            continue
        new_cost, new_worth = cost_of(guide, trial), _worth(model, trial)
        loss = _loss(guide, sketch, new_cost - cost, worth - new_worth)
        if loss < tolerance(dice, heat.temperature):
            cost, worth = new_cost, new_worth
            copy_tour(trial, present)
        true_cost = cost_of(goal, trial)
        if true_cost < (math.inf if new_worth > most else least) and new_worth >= most:
            least, most = true_cost, new_worth
            copy_tour(trial, best)
    return int(bench.counts[WORK])


@inlined
def _loss(guide: Weights, sketch: Sketch, added_cost: float, given_up: float) -> float:
    """Serving more is always a gain, and serving less is always a loss."""
    if given_up == 0:
        return added_cost
    if given_up < 0:
        return -math.inf
    if guide.lateness_limit:
        # Where lateness is allowed, a visit is never given up to be on time.
        return math.inf
    forfeit = given_up * _LEGS_PER_VISIT * sketch.scale_s
    return max(added_cost + forfeit, 0.1 * forfeit)


@inlined
def _worth(model: Model, tour: Tour) -> float:
    worth = 0.0
    for at in range(1, tour.position[-1]):
        worth += model.nodes[tour.steps[at]["node"]]["worth"]
    return worth


@inlined
def _ruin(model: Model, sketch: Sketch, tour: Tour, dice: Longs) -> None:
    """Drop a few strings of visits that lie near each other."""
    wanted, seed = 2 + below(dice, _MOST_DROPPED - 1), NOWHERE
    while wanted > 0 and tour.position[-1] > model.fixed + 1:
        at = NOWHERE if seed == NOWHERE else tour.position[seed]
        if not model.fixed < at < tour.position[-1]:
            at = model.fixed + 1 + below(dice, tour.position[-1] - 1 - model.fixed)
        length = 1 + below(dice, wanted)
        seed = sketch.neighbours[tour.steps[at]["node"], below(dice, sketch.neighbours.shape[1])]
        at = max(model.fixed + 1, at - below(dice, length))
        wanted -= length
        for _ in range(length):
            if at >= tour.position[-1]:
                break
            node = tour.steps[at]["node"]
            partner = max(model.nodes[node]["pickup"], model.nodes[node]["delivery"])
            drop(tour, node)
            if partner != NOWHERE and tour.position[partner] > model.fixed:
                drop(tour, partner)


@inlined
def _shuffle_waiting(model: Model, sketch: Sketch, tours: Tours, waiting: Longs) -> int:
    """List, in random order, the dropped visits and some that were left out, mostly near ones."""
    present, trial, _, dice = tours
    count, left_out = 0, model.visits + 1 - present.position[-1]
    for node in range(model.visits):
        if trial.position[node] != NOWHERE:
            continue
        if present.position[node] == NOWHERE and below(dice, left_out) >= _OFFERED_AT_RANDOM:
            neighbour = sketch.neighbours[node, below(dice, min(3, sketch.neighbours.shape[1]))]
            if present.position[neighbour] == NOWHERE or below(dice, left_out) >= _OFFERED_IF_NEAR:
                continue
        other = below(dice, count + 1)
        waiting[count] = waiting[other]
        waiting[other] = node
        count += 1
    return count
