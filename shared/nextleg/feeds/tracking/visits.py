"""Tells from a truck's halts when it reaches and leaves its stops."""

from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import Literal, NamedTuple

from nextleg.feeds.tracking.backlog import add_late_point
from nextleg.feeds.tracking.places import (
    HALT_RADIUS_M,
    Halt,
    Place,
    Point,
    follow_halt,
    metres_between,
    speed_m_s,
)
from nextleg.feeds.tracking.screening import SILENCE_S
from nextleg.feeds.tracking.settings import TrackerSettings
from nextleg.feeds.tracking.track import Gap, Progress, Stay

WIDE_HALT_RADIUS_M = 80.0
HALTED_M_S = 0.5
PARKED_M_S = 0.15
SAME_PLACE_M = 25.0
"""Stops this close cannot be told apart by GPS."""
NEXT_STOP_FAVOUR_M = 15.0
PINPOINT_M = 5.0
CLEAR_HALT_S = 60.0
WAKING_M = 500.0
"""How far a sleeping phone may be carried before it reports again."""
PULLING_AWAY_M_S = 5.0
SPARSE_S = 45.0
"""Fixes this far apart can hide most of a visit."""


class Watched(NamedTuple):
    id: str
    lat: float
    lon: float
    service_s: float = 0.0
    is_depot: bool = False
    """The end of a closed route. It is reached only after every stop, and from somewhere else."""


class Visit(NamedTuple):
    stop_id: str
    kind: Literal["arrived", "left"]
    time_s: float


class Lookout:
    """Watches one truck's stops through one batch of fixes."""

    def __init__(
        self, progress: Progress, stops: Sequence[Watched], settings: TrackerSettings
    ) -> None:
        self.halt, self.wide_halt, self.stay, self.late_halts, visited, self.left_depot = progress
        self.settings = settings
        self.stops = stops
        done = {*visited, *(self.stay.stop_ids if self.stay else ())}
        self.to_do = [stop for stop in stops if stop.id not in done or stop.is_depot]
        self.visits: list[Visit] = []

    def progress(self) -> Progress:
        to_do = {stop.id for stop in self.to_do}
        visited = tuple(stop.id for stop in self.stops if stop.id not in to_do)
        return Progress(
            self.halt, self.wide_halt, self.stay, self.late_halts, visited, self.left_depot
        )

    def see(self, recent: Sequence[Point]) -> float | None:
        """Take the last of `recent`. If it shows a stay, return when that began."""
        point, previous = recent[-1], recent[-2] if len(recent) > 1 else None
        if previous and self.stay is None:
            self._count_silent_halt(previous, point)
            self._count_glimpse(recent)
        self.halt = follow_halt(self.halt, previous, point, HALT_RADIUS_M)
        self.wide_halt = follow_halt(self.wide_halt, previous, point, WIDE_HALT_RADIUS_M)
        self._follow_stay(point)
        if self.to_do and self.to_do[-1].is_depot:
            self.left_depot |= not self._is_around(self.to_do[-1], point)
        if self.halt.is_slower_than(HALTED_M_S, point) and (stops := self._served_by(self.halt)):
            self._arrive(stops, self.halt)
            return self.halt.first_s
        if self.stay is None and self._is_parked(self.wide_halt, point):
            self.stay = Stay((), self.wide_halt.lat, self.wide_halt.lon, point.time_s)
            return self.wide_halt.first_s
        return None

    def see_late(self, point: Point, gap: Gap, newest: Point) -> None:
        """Take a fix from a backlog. The truck has since got to `newest`."""
        radius_m = self.settings.arrival_radius_m
        near_stop = any(metres_between(point, stop) <= radius_m for stop in self.to_do)
        self.late_halts, grown = add_late_point(self.late_halts, point, gap, near_stop)
        if grown is None or grown.counted or not grown.halt.is_slower_than(HALTED_M_S, point):
            return
        stops = [stop for stop in self._choose(grown.halt) if not stop.is_depot]
        if not stops:
            return
        self.late_halts = (*self.late_halts[:-1], grown._replace(counted=True))
        if metres_between(stops[0], newest) <= radius_m and not self._is_serving():
            self._arrive(stops, grown.halt._replace(last_s=newest.time_s))
        else:
            self._tick_off(stops, grown.halt.first_s)
            self.visits += [Visit(stop.id, "left", grown.halt.last_s) for stop in stops]

    def restart(self) -> None:
        self._leave()
        self.late_halts = ()

    @property
    def halt_began_s(self) -> float:
        return min((halt.first_s for halt in (self.halt, self.wide_halt) if halt), default=0.0)

    def may_hide_visit(self, earlier: Point, later: Point) -> bool:
        """Whether the truck could have served its next stop unseen between two fixes."""
        if not self.to_do or later.time_s - earlier.time_s < SPARSE_S:
            return False
        by_stop_m = metres_between(earlier, self.to_do[0]) + metres_between(self.to_do[0], later)
        return by_stop_m <= 1.5 * metres_between(earlier, later) + self.settings.leaving_radius_m

    def _is_around(self, place: Place, point: Point) -> bool:
        return metres_between(place, point) <= self.settings.leaving_radius_m

    def _is_serving(self) -> bool:
        return bool(self.stay and self.stay.stop_ids)

    def _is_parked(self, halt: Halt, point: Point) -> bool:
        return halt.duration_s >= self.settings.parking_s and halt.is_slower_than(PARKED_M_S, point)

    def _follow_stay(self, point: Point) -> None:
        if self.stay is None:
            return
        if not self._is_around(self.stay, point):
            self._leave()
        elif metres_between(self.stay, point) <= self.settings.arrival_radius_m:
            self.stay = self.stay._replace(last_s=point.time_s)

    def _served_by(self, halt: Halt) -> list[Watched]:
        """While stops are being served, another needs to be next in turn, or clearly nearer."""
        stops = self._choose(halt)
        if not (stops and self.stay and self.stay.stop_ids):
            return stops
        if metres_between(self.stay, stops[0]) <= SAME_PLACE_M:
            return stops if stops[0] is self.to_do[0] else []
        moved = metres_between(halt, stops[0]) + NEXT_STOP_FAVOUR_M < metres_between(
            halt, self.stay
        )
        return stops if moved else []

    def _choose(self, halt: Halt) -> list[Watched]:
        """The stop that a halt is a visit to, with those after it that share its place."""
        nearby = [
            (away_m - self._favour_m(turn), turn, away_m)
            for turn, stop in enumerate(self.to_do)
            if (away_m := metres_between(halt, stop)) <= self.settings.arrival_radius_m
        ]
        if not nearby:
            return []
        _, turn, away_m = min(nearby)
        stop = self.to_do[turn]
        if halt.duration_s < self._shortest_visit_s(turn, away_m):
            return []
        if stop.is_depot:
            return [stop] if turn == 0 and self.left_depot else []
        return self._sharing_place(turn)

    def _favour_m(self, turn: int) -> float:
        if turn == 0:
            return NEXT_STOP_FAVOUR_M
        return NEXT_STOP_FAVOUR_M / 2 if self.to_do[turn].is_depot else 0.0

    def _shortest_visit_s(self, turn: int, away_m: float) -> float:
        if turn == 0:
            return self.settings.next_stop_halt_s
        usual_s, service_s = self.settings.later_stop_halt_s, self.to_do[turn].service_s
        if away_m <= PINPOINT_M:
            return min(usual_s, CLEAR_HALT_S)
        return min(usual_s, max(0.75 * service_s, CLEAR_HALT_S)) if service_s else usual_s

    def _sharing_place(self, turn: int) -> list[Watched]:
        def shares(stop: Watched) -> bool:
            return not stop.is_depot and metres_between(stop, self.to_do[turn]) <= SAME_PLACE_M

        return list(takewhile(shares, self.to_do[turn:]))

    def _count_silent_halt(self, previous: Point, point: Point) -> None:
        """Phones send nothing while they stand still, so a halt shows only once it is over."""
        moved_m = metres_between(previous, point)
        if point.time_s - previous.time_s <= SILENCE_S or not HALT_RADIUS_M < moved_m < WAKING_M:
            return
        halt = Halt.at(previous)._replace(last_s=point.time_s - moved_m / PULLING_AWAY_M_S)
        if stops := self._choose(halt):
            self._arrive(stops, halt)

    def _count_glimpse(self, recent: Sequence[Point]) -> None:
        """Count a lone fix at the next stop as a visit unless the truck went straight past."""
        if len(recent) < 3 or not self.to_do or recent[-2].heading_deg is not None:
            return
        before, glimpse, after = recent[-3:]
        legs = ((before, glimpse), (glimpse, after))
        if (
            not all(SPARSE_S <= end.time_s - start.time_s <= SILENCE_S for start, end in legs)
            or metres_between(glimpse, self.to_do[0]) > HALT_RADIUS_M
            or metres_between(glimpse, after) <= HALT_RADIUS_M
        ):
            return
        pace_m_s = max(speed_m_s(*leg) for leg in pairwise(recent))
        driving_s = metres_between(before, after) / pace_m_s
        if after.time_s - before.time_s - driving_s < self.settings.next_stop_halt_s:
            return
        self._arrive(self._sharing_place(0), Halt.at(glimpse))

    def _arrive(self, stops: list[Watched], halt: Halt) -> None:
        stop_ids, arrived_s = tuple(stop.id for stop in stops), halt.first_s
        if self.stay and self.stay.stop_ids and metres_between(self.stay, stops[0]) <= SAME_PLACE_M:
            stop_ids, arrived_s = self.stay.stop_ids + stop_ids, halt.last_s
        elif self.stay:
            self.stay = self.stay._replace(last_s=min(self.stay.last_s, arrived_s))
            self._leave()
        self._tick_off(stops, arrived_s)
        self.stay = Stay(stop_ids, stops[0].lat, stops[0].lon, halt.last_s)

    def _leave(self) -> None:
        if stay := self.stay:
            self.visits += [Visit(stop_id, "left", stay.last_s) for stop_id in stay.stop_ids]
        self.stay = None

    def _tick_off(self, stops: list[Watched], arrived_s: float) -> None:
        self.visits += [Visit(stop.id, "arrived", arrived_s) for stop in stops]
        self.to_do = [stop for stop in self.to_do if stop not in stops or stop.is_depot]
        self.left_depot &= not any(stop.is_depot for stop in stops)
