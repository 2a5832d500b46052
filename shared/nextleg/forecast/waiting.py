"""The readings that wait, in order, before an arc's filter takes them for good.

While they wait, a late reading finds its place among them and a repeat is recognised. So the
filter sees the same sequence however the readings were batched, shuffled or repeated.
"""

from typing import NamedTuple

import numpy as np

from nextleg.arrays import Ints, Longs
from nextleg.compiled import kernel, step
from nextleg.forecast.kalman import (
    Record,
    steps_since,
    update_fading,
    update_walk,
    walk_growth,
)
from nextleg.forecast.parameters import Dynamics, Profiles

_OPEN_STEPS = 4
"""A reading 15 minutes older than its arc's newest is at most three steps behind it."""
_PER_STEP = 3
"""How many readings of one step count: the latest."""
PLACES = _OPEN_STEPS * _PER_STEP

OUTCOMES = ("taken", "repeated", "too late", "superseded")
_TAKEN, _REPEATED, _TOO_LATE, _SUPERSEDED = range(len(OUTCOMES))


class Bank(NamedTuple):
    """The filters of some arcs. Row `r` has `waiting[r, :counts[r]]` still to take."""

    states: np.ndarray
    waiting: np.ndarray
    counts: Ints


@kernel
def admit(
    bank: Bank,
    profiles: Profiles,
    dynamics: Dynamics,
    readings: np.ndarray,
    rows: Ints,
    outcomes: Longs,
) -> None:
    """Queue each reading at its row, once the filter has taken those that it leaves behind."""
    states, waiting, counts = bank
    arcs, table, growth = profiles
    walks = len(growth) > 0
    for index in range(len(readings)):
        reading, row = readings[index], rows[index]
        state, count, done = states[row], counts[row], 0
        arc = arcs[state.arc]
        while done < count and waiting[row, done].step <= reading.step - _OPEN_STEPS:
            oldest = waiting[row, done]
            cell = table[oldest.slot, arc.column]
            if walks:
                steps = steps_since(state, oldest)
                grown = walk_growth(growth, arc.column, oldest.slot, steps)
                update_walk(state, oldest, arc, cell, grown)
            else:
                update_fading(state, oldest, arc, cell, dynamics)
            done += 1
        for place in range(done, count):
            waiting[row, place - done] = waiting[row, place]
        count -= done
        if count and waiting[row, count - 1].step >= reading.step:
            outcome = _insert(waiting, row, count, reading)
        else:
            waiting[row, count], outcome = reading, _TAKEN
        counts[row] = count + (outcome == _TAKEN)
        outcomes[outcome] += 1


@step
def _insert(waiting: np.ndarray, row: int, count: int, reading: Record) -> int:
    if reading.step <= waiting[row, count - 1].step - _OPEN_STEPS:
        return _TOO_LATE
    place = count
    while place and _precedes(reading, waiting[row, place - 1]):
        place -= 1
    if place and not _precedes(waiting[row, place - 1], reading):
        return _REPEATED

    first_of_step, of_step = count, 0
    for other in range(count):
        if waiting[row, other].step == reading.step:
            first_of_step, of_step = min(first_of_step, other), of_step + 1
    if of_step < _PER_STEP:
        for other in range(count, place, -1):
            waiting[row, other] = waiting[row, other - 1]
        waiting[row, place] = reading
        return _TAKEN
    if place > first_of_step:
        for other in range(first_of_step, place - 1):
            waiting[row, other] = waiting[row, other + 1]
        waiting[row, place - 1] = reading
    return _SUPERSEDED


@step
def _precedes(one: Record, other: Record) -> bool:
    if one.time_s != other.time_s:
        return bool(one.time_s < other.time_s)
    if one.travel_time_s != other.travel_time_s:
        return bool(one.travel_time_s < other.travel_time_s)
    if one.source != other.source:
        return bool(one.source < other.source)
    return bool(one.samples < other.samples)
