"""One truck driving one tour through recorded traffic, planned as the planner service would."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from nextleg.forecast.model import STEP_S
from nextleg.network.tours import Tour
from nextleg.routing import triggers
from nextleg.routing.planner import Planner
from nextleg.routing.trip import Leg, Plan, Stop, Trip
from nextleg.simulation.outlooks import Outlook
from nextleg.simulation.traffic import Traffic


class Method(NamedTuple):
    """How a policy plans its trucks."""

    planner: Planner
    outlook: Outlook
    plans_at_stops: bool = False
    retimes_on_the_way: bool = False


class Drive(NamedTuple):
    """A leg as it was driven."""

    stop_id: str | None
    """The stop's position in its tour, from 0, as text. None for the way home."""
    node: int
    arcs: tuple[int, ...]
    depart_s: float
    arrival_s: float
    window_end_s: float

    @property
    def late(self) -> bool:
        return self.arrival_s > self.window_end_s


class Issue(NamedTuple):
    """A plan as it was given to the driver."""

    plan: Plan
    made_s: float
    reached_count: int
    """How many stops were behind the truck."""
    took_s: float
    """The processor time that planning took."""


@dataclass(frozen=True)
class Run:
    """What became of one tour."""

    tour: Tour
    drives: list[Drive] = field(default_factory=list)
    issues: list[Issue] = field(default_factory=list)


class Truck:
    def __init__(self, tour: Tour, method: Method, traffic: Traffic) -> None:
        self.run = Run(tour)
        self._method, self._traffic = method, traffic
        self._stops = {str(n): Stop(str(n), *stop) for n, stop in enumerate(tour.stops)}
        self._node, self._time_s = tour.depot, tour.depart_s
        self._last_arc: int | None = None
        self._legs: deque[Leg] = deque()
        self._looked_s = tour.depart_s
        self._at_risk: frozenset[str] = frozenset()

    def drive(self) -> Iterator[float]:
        """Drive the tour, pausing to yield each instant at which a forecast is needed."""
        yield self._time_s
        tour = self.run.tour
        self._plan(Trip(tour.depot, tour.depart_s, tuple(self._stops.values()), tour.depot))
        while self._legs:
            depart_s, arcs = self._time_s, list[int]()
            yield from self._drive_leg(arcs)
            leg, arrival_s = self._legs.popleft(), self._time_s
            stop = Stop("", leg.node) if leg.stop_id is None else self._stops[leg.stop_id]
            self.run.drives.append(
                Drive(leg.stop_id, leg.node, tuple(arcs), depart_s, arrival_s, stop.window_end_s)
            )
            leave_s = max(arrival_s, stop.window_start_s) + stop.service_s
            if self._legs and self._is_due():
                yield arrival_s
                self._plan(self._trip(leave_s))
            self._time_s = leave_s

    def _drive_leg(self, driven: list[int]) -> Iterator[float]:
        ahead = deque(self._legs[0].arcs)
        while ahead:
            is_news = self._time_s // STEP_S > self._looked_s // STEP_S
            if is_news and self._method.retimes_on_the_way:
                yield self._time_s
                self._retime()
                ahead = deque(self._legs[0].arcs)
            arc = self._last_arc = ahead.popleft()
            driven.append(arc)
            self._time_s = self._traffic.opens_s(arc, self._time_s)
            self._time_s += self._traffic.travel_time_s(arc, self._time_s)
            self._node = self._method.planner.network.to_node.item(arc)

    def _is_due(self) -> bool:
        latest = self.run.issues[-1]
        return self._method.plans_at_stops and triggers.is_due(
            self._method.planner.settings,
            len(self.run.drives) - latest.reached_count,
            sum(leg.firm for leg in latest.plan.legs),
        )

    def _trip(self, start_s: float) -> Trip:
        stops = tuple(self._stops[leg.stop_id] for leg in self._legs if leg.stop_id is not None)
        depot = self.run.tour.depot
        return Trip(self._node, start_s, stops, depot, len(stops), entered_by_arc=self._last_arc)

    def _plan(self, trip: Trip) -> None:
        forecast = self._method.outlook(self._time_s)
        began_s = time.thread_time()
        plan = self._method.planner.plan(trip, forecast)
        took_s = time.thread_time() - began_s
        self.run.issues.append(Issue(plan, self._time_s, len(self.run.drives), took_s))
        self._at_risk = triggers.stops_at_risk(plan)
        self._follow(plan)

    def _retime(self) -> None:
        trip = self._trip(self._time_s)
        plan = self._method.planner.retime(trip, self._method.outlook(self._time_s))
        if triggers.watch_windows(self._at_risk, plan):
            self._plan(replace(trip, fixed_count=1))
        elif not plan.unplanned and plan.home:
            self._follow(plan)

    def _follow(self, plan: Plan) -> None:
        self._legs = deque([*plan.legs, plan.home] if plan.home else plan.legs)
        self._looked_s = self._time_s
