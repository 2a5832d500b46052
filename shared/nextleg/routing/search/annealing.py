"""Reorders a tour by simulated annealing.

A move cuts the tour in three places and joins the pieces another way. Most moves are turned
down in constant time on typical travel times, and only the rest are timed exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.chance import below, tolerance
from nextleg.routing.search.lean import inlined, kernel, step
from nextleg.routing.search.model import Model, Weights
from nextleg.routing.search.sketch import Sketch
from nextleg.routing.search.tour import (
    DRIVEN,
    LATE,
    LEAVE,
    Tour,
    breaks_taken,
    copy_progress,
    copy_tour,
    fits,
    put,
    walk,
    weigh,
)


class Annealing(NamedTuple):
    present: Tour
    trial: Tour
    best: Tour
    reversal_s: Floats
    """What driving the tour backwards up to each position would add."""
    doubt: Floats
    """One number: by how much the guesses have lately been too gloomy."""
    dice: Longs


class Move(NamedTuple):
    """Positions (first, middle] and (middle, last] change places; either may be turned round."""

    first: int
    middle: int
    last: int
    turn_early: bool
    turn_late: bool


@kernel
def anneal(
    model: Model,
    goal: Weights,
    guide: Weights,
    sketch: Sketch,
    state: Annealing,
    temperature: float,
    work: int,
) -> float:
    """Move as `guide` prices tours, and keep the best by `goal`. Returns the present lateness."""
    present, trial, best, _, doubt, dice = state
    least = walk(model, goal, best, np.int64(1))[0]
    cost = walk(model, guide, present, np.int64(1))[0]
    late = present.progress[present.last[0], breaks_taken(model, guide, present), LATE]
    copy_tour(present, trial)
    _sum_reversals(sketch, state, np.int64(0))
    rate = guide.driving + guide.duration
    allowed = tolerance(dice, temperature)
    while work > 0:
        work -= 1
        move = _propose(model, sketch, present, dice)
        if move.first == move.middle or move.last - move.first < 2:
            continue
        guess = rate * _guess_s(sketch, state, move)
        spare = allowed + doubt[0] - guess
        if spare >= 0 or below(dice, 256) == 0 or (late > 0 and spare + guide.lateness * late > 0):
            _apply(move, present, trial)
            new_cost, timed = math.inf, 0
            if fits(model, trial):
                copy_progress(present, trial, move.first, move.first)
                limit = late + max(spare, 0.0) / guide.lateness
                capped = Weights(guide.driving, guide.duration, guide.lateness, limit, math.inf)
                new_cost, timed = walk(model, capped, trial, move.first + 1)
            work -= 2 + timed + (move.last - move.first) // 4
            if new_cost < cost + allowed:
                end = trial.progress[trial.last[0], breaks_taken(model, guide, trial)]
                surprise = guess - (new_cost - cost) - guide.lateness * (late - end[LATE])
                doubt[0] += 0.05 * (2 * abs(surprise) - doubt[0])
                cost, late = new_cost, end[LATE]
                if weigh(goal, end[LEAVE], end[DRIVEN], late) < least:
                    least = weigh(goal, end[LEAVE], end[DRIVEN], late)
                    copy_tour(trial, best)
                _copy_nodes(move, trial, present)
                copy_progress(trial, present, move.first + 1, trial.last[0])
                _sum_reversals(sketch, state, move.first)
            else:
                _copy_nodes(move, present, trial)
        allowed = tolerance(dice, temperature)
    return late  # type: ignore[no-any-return]


@inlined
def _propose(model: Model, sketch: Sketch, tour: Tour, dice: Longs) -> Move:
    """Cuts are placed so that the new legs are likely to join neighbours."""
    kind = below(dice, 8)
    one = model.fixed + below(dice, tour.last[0] - model.fixed)
    two = _cut_near(model, sketch, tour, one, kind >= 4, dice)
    if kind >= 6:
        three = max(one, two)
    else:
        three = _cut_near(model, sketch, tour, two, False, dice)
    first, last = min(one, two, three), max(one, two, three)
    middle = one + two + three - first - last
    return Move(first, middle, last, kind == 4 or kind >= 6, kind == 5)


@inlined
def _cut_near(model: Model, sketch: Sketch, tour: Tour, cut: int, behind: bool, dice: Longs) -> int:
    """A cut next to a neighbour of the node at `cut`, or else a few positions from it."""
    count = sketch.neighbours.shape[1]
    rank = below(dice, below(dice, count) + 1)
    other = tour.position[sketch.neighbours[tour.nodes[cut], rank]] - 1 + behind
    if other < 0 or other == cut or below(dice, 8) == 0:
        offset = below(dice, 6) - 3
        other = cut + offset + (offset >= 0)
    return max(model.fixed, min(other, tour.last[0] - 1))  # type: ignore[no-any-return]


@inlined
def _guess_s(sketch: Sketch, state: Annealing, move: Move) -> float:
    """The change in driving, by typical times."""
    nodes, legs_s, reversal_s = state.present.nodes, sketch.typical_s, state.reversal_s
    before, after = nodes[move.first], nodes[move.last + 1]
    early_in, early_out = nodes[move.first + 1], nodes[move.middle]
    late_in, late_out = nodes[move.middle + 1], nodes[move.last]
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
    change_s += legs_s[before, early_in] + legs_s[early_out, after]
    return change_s


@step
def _apply(move: Move, source: Tour, target: Tour) -> None:
    late_count = move.last - move.middle
    for index in range(late_count):
        at = move.last - index if move.turn_late else move.middle + 1 + index
        put(target, move.first + 1 + index, source.nodes[at])
    for index in range(move.middle - move.first):
        at = move.middle - index if move.turn_early else move.first + 1 + index
        put(target, move.first + 1 + late_count + index, source.nodes[at])


@step
def _copy_nodes(move: Move, source: Tour, target: Tour) -> None:
    for at in range(move.first + 1, move.last + 1):
        put(target, at, source.nodes[at])


@step
def _sum_reversals(sketch: Sketch, state: Annealing, first: int) -> None:
    nodes, legs_s = state.present.nodes, sketch.typical_s
    for at in range(first + 1, state.present.last[0] + 1):
        added_s = legs_s[nodes[at], nodes[at - 1]] - legs_s[nodes[at - 1], nodes[at]]
        state.reversal_s[at] = state.reversal_s[at - 1] + added_s
