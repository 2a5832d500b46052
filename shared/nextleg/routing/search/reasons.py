"""Says why a visit was left out."""

import numpy as np

from nextleg.arrays import Bools
from nextleg.routing.search.model import NOWHERE, Model
from nextleg.routing.search.sketch import between_nodes
from nextleg.routing.search.problem import TravelTimes

NO_ROAD = "no road leads there, or none leads on from there"
TOO_HEAVY = "its load is more than the truck can carry"
WINDOW_MISSED = "it cannot be reached before its window closes"
SHIFT_TOO_SHORT = "it cannot be served within the shift"
NO_ROOM = "the truck has no room for it beside its other loads"
NO_TIME = "it does not fit in time with the other stops"
NO_WAY = "no roads join it to the rest of the route"


def lone_obstacles(model: Model, travel: TravelTimes) -> dict[int, str]:
    """The visits that could not be served even if they were the only one, with the reason."""
    start, end = model.visits, model.visits + 1
    visits, least_s = model.nodes[:start], between_nodes(model, travel.least_s)
    there_s, home_s = least_s[start, :start], least_s[:start, end]
    room, at_start, change = (part[:start] if part.ndim > 1 else part for part in model.loads)
    heaviest = np.maximum(at_start, at_start + change)
    tests: list[tuple[str, Bools]] = [
        (NO_ROAD, np.isinf(there_s + home_s)),
        (TOO_HEAVY, np.asarray((heaviest > room.clip(min=0)).any(axis=1))),
    ]
    if model.hard:
        back_s = np.maximum(there_s, visits["opens_s"]) + visits["service_s"] + home_s
        tests.append((WINDOW_MISSED, there_s > visits["closes_s"]))
        tests.append((SHIFT_TOO_SHORT, back_s > model.nodes[end]["closes_s"]))
    obstacles: dict[int, str] = {}
    for reason, failed in tests:
        for visit in np.flatnonzero(failed).tolist():
            obstacles.setdefault(visit, reason)
    return obstacles


def explain(model: Model, travel: TravelTimes, order: tuple[int, ...]) -> dict[int, str]:
    left_out = sorted(set(range(model.visits)).difference(order))
    if not left_out:
        return {}
    obstacles = lone_obstacles(model, travel)
    partners = np.maximum(model.nodes["pickup"], model.nodes["delivery"]).tolist()
    timed = model.hard and bool(np.isfinite(model.nodes["closes_s"]).any())
    loaded = (model.loads.at_start + model.loads.change.clip(min=0) > 0).any(axis=1)
    crowded = _would_overload(model, order) if timed else loaded
    reasons = {}
    for visit in left_out:
        partner = visit if partners[visit] == NOWHERE else partners[visit]
        reasons[visit] = obstacles.get(visit) or (
            f"its other stop is the obstacle: {obstacles[partner]}"
            if partner in obstacles
            else NO_ROOM
            if crowded[visit] or crowded[partner]
            else NO_TIME
            if timed
            else NO_WAY
        )
    return reasons


def _would_overload(model: Model, order: tuple[int, ...]) -> Bools:
    """Per visit, whether its goods fail to fit at the start or the end of this tour."""
    room, at_start, change = model.loads
    first = at_start[list(order)].sum(axis=0)
    last = first + change[list(order)].sum(axis=0)
    kept = np.where(model.nodes["delivery"][: len(change), None] == NOWHERE, at_start + change, 0)
    overloaded = ((first + at_start > room) & (at_start > 0)) | ((last + kept > room) & (kept > 0))
    return np.asarray(overloaded.any(axis=1))
