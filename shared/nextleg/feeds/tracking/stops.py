"""Which stops, if any, a halt is a visit to."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from nextleg.feeds.tracking.places import Halt, metres_between
from nextleg.feeds.tracking.settings import TrackerSettings

SAME_PLACE_M = 25.0
"""Stops this close cannot be told apart by GPS."""
NEXT_STOP_FAVOUR_M = 15.0
PINPOINT_M = 5.0
SHORTEST_VISIT_OUT_OF_ORDER_S = 60.0


class Watched(NamedTuple):
    id: str
    lat: float
    lon: float
    service_s: float = 0.0
    is_depot: bool = False
    """The end of a closed route. It is reached only after every stop, and from somewhere else."""


def stops_served(to_do: Sequence[Watched], halt: Halt, settings: TrackerSettings) -> list[Watched]:
    """The nearest stop, if the halt is long enough for it, with those that share its place."""
    nearby = [
        (away_m - _favour_m(turn, stop), turn, away_m)
        for turn, stop in enumerate(to_do)
        if (away_m := metres_between(halt, stop)) <= settings.arrival_radius_m
    ]
    if not nearby:
        return []
    _, turn, away_m = min(nearby)
    if turn == 0:
        is_visit = halt.duration_s >= settings.next_stop_halt_s
    else:
        is_visit = _is_visit_out_of_order(to_do[turn], halt, away_m, settings)
    return sharing_place(to_do[turn:]) if is_visit else []


def sharing_place(stops: Sequence[Watched]) -> list[Watched]:
    """The first stop, and those straight after it at the same place."""

    def shares(stop: Watched) -> bool:
        return not stop.is_depot and metres_between(stop, stops[0]) <= SAME_PLACE_M

    return [stops[0], *takewhile(shares, stops[1:])]


def _favour_m(turn: int, stop: Watched) -> float:
    """Where it is close, a halt belongs to the next stop, and failing that to the depot."""
    if turn == 0:
        return NEXT_STOP_FAVOUR_M
    return NEXT_STOP_FAVOUR_M / 2 if stop.is_depot else 0.0


def _is_visit_out_of_order(
    stop: Watched, halt: Halt, away_m: float, settings: TrackerSettings
) -> bool:
    if stop.is_depot:
        return False
    if halt.duration_s >= settings.later_stop_halt_s:
        return True
    is_telling = away_m <= PINPOINT_M or 0 < 0.75 * stop.service_s <= halt.duration_s
    return is_telling and halt.duration_s >= SHORTEST_VISIT_OUT_OF_ORDER_S
