"""Says why a visit was left out."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from nextleg.arrays import Bools, Floats, Longs
from nextleg.routing.search.model import NOWHERE, Model


class Obstacle(IntEnum):
    """In the order in which a truck meets them, so the highest is the nearest miss."""

    NO_TRUCK = 0
    NO_ROAD = 1
    TOO_HEAVY = 2
    WINDOW_MISSED = 3
    SHIFT_TOO_SHORT = 4
    # The rest arise only among other visits.
    NO_WAY = 5
    NO_ROOM = 6
    NO_TIME = 7
    NOT_TRIED = 8


REASONS = {
    Obstacle.NO_TRUCK: "no truck is able or allowed to take it",
    Obstacle.NO_ROAD: "no road leads there, or none leads on from there",
    Obstacle.TOO_HEAVY: "its load exceeds the truck's capacity",
    Obstacle.WINDOW_MISSED: "it cannot be reached before its time window closes",
    Obstacle.SHIFT_TOO_SHORT: "it cannot be served before the shift ends",
    Obstacle.NO_WAY: "no roads join it to the rest of the route",
    Obstacle.NO_ROOM: "no capacity is left for it beside the other loads",
    Obstacle.NO_TIME: "it does not fit among the other stops' time windows and the shift",
    Obstacle.NOT_TRIED: "the time limit ran out before it found a place",
}


def reasons_for(visits: Sequence[int], obstacles: Longs) -> dict[int, str]:
    return {visit: REASONS[Obstacle(obstacles[visit])] for visit in visits}


def obstacles_of(model: Model, least_s: Floats, order: Sequence[int], start_s: float = 0) -> Longs:
    """What would keep each visit off a truck that drives `order`. Pairs share the worse one."""
    visits = model.nodes[: model.visits]
    start, end = model.nodes[model.visits], model.nodes[model.visits + 1]
    there_s = start_s + _direct_s(least_s, start["place"], visits["place"])
    paired = visits["pickup"] != NOWHERE
    there_s[paired] = np.maximum(there_s, visits["opens_s"][visits["pickup"]])[paired]
    home_s = _direct_s(least_s.T, end["place"], visits["place"])
    back_s = np.maximum(there_s, visits["opens_s"]) + visits["service_s"] + home_s
    room, at_start, change = model.loads
    heaviest = np.maximum(at_start, at_start + change)[: model.visits]
    # What is aboard for the truck's own stops will be gone once they are served.
    free = np.maximum(room - np.minimum((at_start + change)[list(order)].sum(axis=0), 0), 0)
    timed = model.hard and bool(np.isfinite(model.nodes["closes_s"]).any())
    found = np.where(timed, Obstacle.NO_TIME, np.full(model.visits, Obstacle.NO_WAY))
    found[_crowded(model, order) if timed else (heaviest > 0).any(axis=1)] = Obstacle.NO_ROOM
    found[model.hard & (back_s > end["closes_s"])] = Obstacle.SHIFT_TOO_SHORT
    found[model.hard & (there_s > visits["closes_s"])] = Obstacle.WINDOW_MISSED
    found[(heaviest > free).any(axis=1)] = Obstacle.TOO_HEAVY
    found[np.isinf(there_s + home_s)] = Obstacle.NO_ROAD
    partners = np.maximum(visits["pickup"], visits["delivery"])
    return np.where(partners == NOWHERE, found, np.minimum(found, found[partners]))


def _direct_s(matrix: Floats, place: int, others: Longs) -> Floats:
    if place == NOWHERE:
        return np.zeros(len(others))
    return np.where(others == place, 0.0, matrix[place, others])


def _crowded(model: Model, order: Sequence[int]) -> Bools:
    """Per visit, whether its goods fail to fit at the start or at the end of this tour."""
    room, at_start, change = model.loads
    first = at_start[list(order)].sum(axis=0)
    last = first + change[list(order)].sum(axis=0)
    kept = at_start + change
    overloaded = ((first + at_start > room) & (at_start > 0)) | ((last + kept > room) & (kept > 0))
    return np.asarray(overloaded[: model.visits].any(axis=1))
