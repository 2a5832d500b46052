"""Reorders a tour by simulated annealing.

A move cuts the tour in three places and joins the pieces another way. Most moves are turned
down in constant time on typical travel times, and only the rest are timed exactly.
"""

import math
from typing import NamedTuple

from nextleg.arrays import Floats, Longs
from nextleg.compiled import any_int, inlined, lean_kernel
from nextleg.routing.search.chance import below, tolerance
from nextleg.routing.search.model import Model, Weights
from nextleg.routing.search.sketch import Sketch
from nextleg.routing.search.tour import Tour, copy_tour, cost_of, fits, put, walk, walk_inline

_DOUBT = 0.2
"""By how many short legs a guess from typical times may be too gloomy."""


class Tours(NamedTuple):
    present: Tour
    trial: Tour
    best: Tour
    """Walked, and feasible if any tour so far has been."""
    dice: Longs


class Heat(NamedTuple):
    goal: Weights
    """Decides which tour is the best."""
    guide: Weights
    """Decides which steps are taken. It may allow lateness that the goal forbids."""
    temperature: float
    work: int


class Move(NamedTuple):
    """Positions (first, middle] and (middle, last] change places; either may be turned round."""

    first: int
    middle: int
    last: int
    turn_early: bool
    turn_late: bool


@lean_kernel
def anneal(model: Model, sketch: Sketch, tours: Tours, heat: Heat, reversal_s: Floats) -> int:
    """Returns the work done. `reversal_s` is working room.

    A move is timed only until it has gathered more lateness than its saving could pay for.
    """
    present, trial, best, dice = tours
    goal, guide = heat.goal, heat.guide
    cost, work = walk(model, guide, present, any_int(1))
    least = cost_of(goal, best) if best.position[-1] == present.position[-1] else math.inf
    end = present.steps[present.position[-1]]
    copy_tour(present, trial)
    _sum_reversals(sketch, present, reversal_s, any_int(0))
    rate = guide.driving + guide.duration
    allowed = tolerance(dice, heat.temperature)
    while work < heat.work:
        work += 2
        move = _propose(model, sketch, present, dice)
        if move.first == move.middle or move.last - move.first < 2:
            continue
        guess_s = _guess_s(sketch, present, reversal_s, move) - _DOUBT * sketch.scale_s
        limit = end["late"] + (allowed - rate * guess_s) / guide.lateness
        if limit >= 0:
            _apply(move, present, trial)
            new_cost, timed = math.inf, 0
            if fits(model, trial):
                trial.steps[move.first] = present.steps[move.first]
                capped = Weights(guide.driving, guide.duration, guide.lateness, limit, math.inf)
                new_cost, timed = walk_inline(model, capped, trial, move.first + 1)
            work += 4 + timed + (move.last - move.first) // 4
            if new_cost < cost + allowed:
                cost = new_cost
                _keep(trial, present, any_int(1) if model.pauses else move.first + 1)
                _sum_reversals(sketch, present, reversal_s, move.first)
                if cost_of(goal, present) < least:
                    least = cost_of(goal, present)
                    copy_tour(present, best)
            else:
                for at in range(move.first + 1, move.last + 1):
                    put(trial, at, present.steps[at]["node"])
        # A tolerance that nothing came near is kept for a few moves, which saves logarithms.
        if limit >= 0 or work % 16 < 2:
            allowed = tolerance(dice, heat.temperature)
    return work


@inlined
def _propose(model: Model, sketch: Sketch, tour: Tour, dice: Longs) -> Move:
    """Cuts are placed so that new legs join neighbours. Half of all moves turn nothing round."""
    kind = below(dice, 8)
    turn_only, turn_early, turn_late = kind >= 6, kind == 4 or kind >= 6, kind == 5
    one = model.fixed + below(dice, tour.position[-1] - model.fixed)
    two = _cut_near(model, sketch, tour, one, turn_early or turn_late, dice)
    three = max(one, two) if turn_only else _cut_near(model, sketch, tour, two, False, dice)
    first, last = min(one, two, three), max(one, two, three)
    middle = one + two + three - first - last
    return Move(first, middle, last, turn_early, turn_late)


@inlined
def _cut_near(model: Model, sketch: Sketch, tour: Tour, cut: int, behind: bool, dice: Longs) -> int:
    """A cut next to a neighbour of the node at `cut`, or else a few positions from it."""
    count = sketch.neighbours.shape[1]
    rank = below(dice, below(dice, count) + 1)
    other = tour.position[sketch.neighbours[tour.steps[cut]["node"], rank]] - 1 + behind
    if other < 0 or other == cut or below(dice, 8) == 0:
        offset = below(dice, 6) - 3
        other = cut + offset + (offset >= 0)
    within: int = max(model.fixed, min(other, tour.position[-1] - 1))
    return within


@inlined
def _guess_s(sketch: Sketch, tour: Tour, reversal_s: Floats, move: Move) -> float:
    """The change in driving, by typical times."""
    steps, legs_s = tour.steps, sketch.typical_s
    before, after = steps[move.first]["node"], steps[move.last + 1]["node"]
    early_in, early_out = steps[move.first + 1]["node"], steps[move.middle]["node"]
    late_in, late_out = steps[move.middle + 1]["node"], steps[move.last]["node"]
    change_s: float = -legs_s[before, early_in] - legs_s[late_out, after]
    if move.middle < move.last:
        change_s -= legs_s[early_out, late_in]
    if move.turn_early:
        early_in, early_out = early_out, early_in
        change_s += reversal_s[move.middle] - reversal_s[move.first + 1]
    if move.middle < move.last:
        if move.turn_late:
            late_in, late_out = late_out, late_in
            change_s += reversal_s[move.last] - reversal_s[move.middle + 1]
        change_s += legs_s[before, late_in]
        before = late_out
    return float(change_s + legs_s[before, early_in] + legs_s[early_out, after])


@inlined
def _apply(move: Move, source: Tour, target: Tour) -> None:
    late_count = move.last - move.middle
    for index in range(late_count):
        at = move.last - index if move.turn_late else move.middle + 1 + index
        put(target, move.first + 1 + index, source.steps[at]["node"])
    for index in range(move.middle - move.first):
        at = move.middle - index if move.turn_early else move.first + 1 + index
        put(target, move.first + 1 + late_count + index, source.steps[at]["node"])


@inlined
def _keep(trial: Tour, present: Tour, first: int) -> None:
    for at in range(first, trial.position[-1] + 1):
        present.steps[at] = trial.steps[at]
        present.position[trial.steps[at]["node"]] = at


@inlined
def _sum_reversals(sketch: Sketch, tour: Tour, reversal_s: Floats, first: int) -> None:
    """What driving the tour backwards up to each position would add."""
    for at in range(first + 1, tour.position[-1] + 1):
        origin, target = tour.steps[at - 1]["node"], tour.steps[at]["node"]
        added_s = sketch.typical_s[target, origin] - sketch.typical_s[origin, target]
        reversal_s[at] = reversal_s[at - 1] + added_s
