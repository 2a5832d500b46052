"""The planner: from what a truck still has to do, to its order of stops, roads and ETAs."""

import math
import time
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from nextleg.forecast.model import Model
from nextleg.forecast.predictor import Forecast, profile_forecast
from nextleg.network.graph import Network
from nextleg.routing.costs import Places, Spreads, as_problem, spreads
from nextleg.routing.itinerary import NO_WAY_IN, NO_WAY_OUT, Itinerary, as_plan, lay_out
from nextleg.routing.leg_table import (
    START,
    LegTable,
    leg_table,
    stepwise_departures_s,
    widening_departures_s,
)
from nextleg.routing.report_policies import order_by_report
from nextleg.routing.roads.paths import Pathfinder
from nextleg.routing.roads.tables import Tabulator
from nextleg.routing.search import TravelTimes, insert_missing, search
from nextleg.routing.settings import PlannerSettings
from nextleg.routing.trip import Break, Plan, Stop, Trip

__all__ = ["Planner", "PlannerSettings"]

# How far into the time limit each stage must end. The rest is for roads and ETAs.
_TABLE_BY, _SEARCH_BY = 0.45, 0.7
_SMALLEST_CHANGE_S = 900.0
"""A change to less driving than this must gain as much as a change to this much."""
_ITERATIONS_PER_STOP = 80
_CLEARLY_LIKELIER = 0.1
_WARM_UP_STOPS = (3, 20)
_NO_ROOM = "no place in the route has room for it"


class Planner:
    """Plans trips on one network. Threads may share it."""

    def __init__(
        self, network: Network, model: Model, settings: PlannerSettings | None = None
    ) -> None:
        self.network, self.model, self.settings = network, model, settings or PlannerSettings()
        self.pathfinder = Pathfinder(network, model)
        self.tabulator = Tabulator(self.pathfinder)

    def plan(self, trip: Trip, forecast: Forecast) -> Plan:
        """Order the stops, and find their roads and ETAs."""
        began_s = time.monotonic()
        is_settled = self.settings.policy == "fra" and trip.ordered_count == len(trip.stops)
        if is_settled or not trip.stops:
            return self.retime(trip, forecast)
        table = self._table(trip, forecast, self._deadline_s(began_s, _TABLE_BY))
        trip, off_the_roads = _on_the_roads(trip, table)
        if not trip.stops:
            plan = self.retime(trip, forecast)
        elif self.settings.policy == "live":
            plan = self._plan_live(trip, forecast, table, self._deadline_s(began_s, _SEARCH_BY))
        else:
            plan = self._plan_by_report(trip, forecast, table)
        return replace(plan, unplanned=(*off_the_roads.items(), *plan.unplanned))

    def retime(self, trip: Trip, forecast: Forecast) -> Plan:
        """Keep the order of the stops, and find their roads and ETAs afresh."""
        return self._as_plan(lay_out(self.pathfinder, trip, forecast), forecast)

    def warm_up(self) -> None:
        """Compile, or load, all the numeric code that planning can need."""
        unhurried = copy(self)
        unhurried.settings = replace(self.settings, time_limit_s=None, iterations=50)
        forecast = profile_forecast(self.model, 0.0)
        for count in _WARM_UP_STOPS:
            stops = tuple(Stop(str(n), 0, 60, n, 600, load_change=(1,)) for n in range(count))
            trip = Trip(0, 0.0, stops, 0, 1, capacity=(count - 1,), breaks=(Break(0, 60, 60),))
            unhurried.plan(trip, forecast)

    def _table(self, trip: Trip, forecast: Forecast, deadline_s: float) -> LegTable:
        is_live = self.settings.policy == "live"
        if self.settings.policy == "fra":
            forecast = profile_forecast(self.model, trip.start_s)
        widening = partial(widening_departures_s, step_s=self.settings.table_step_s)
        return leg_table(
            self.pathfinder,
            self.tabulator,
            trip,
            forecast,
            widening if is_live else stepwise_departures_s,
            variances=not is_live,
            deadline_s=deadline_s,
        )

    def _plan_live(
        self, trip: Trip, forecast: Forecast, table: LegTable, deadline_s: float
    ) -> Plan:
        spread = spreads(self.model, self.settings, trip, table.tour_drive_s)
        travel = TravelTimes(table.departures_s, table.mean_s)
        problem = as_problem(trip, travel, Places.of(trip, table.place, START), spread)
        present = tuple(range(max(trip.ordered_count, trip.fixed_count)))
        if trip.ordered_count and len(present) < len(trip.stops):
            present = insert_missing(problem, present)
        left_s = max(0.0, deadline_s - time.monotonic())
        solution = search(
            problem,
            start_order=present,
            time_limit_s=None if left_s == math.inf else left_s,
            iterations=self.settings.iterations or _ITERATIONS_PER_STOP * len(trip.stops),
            seed=self.settings.seed,
        )
        best = self._lay_out(trip, solution.order, forecast, solution.unassigned)
        if not _reorders(trip, solution.order):
            return self._as_plan(best, forecast)
        kept = self._lay_out(trip, present, forecast, {})
        return self._better_plan(kept, best, spread, forecast)

    def _better_plan(
        self, kept: Itinerary, best: Itinerary, spread: Spreads, forecast: Forecast
    ) -> Plan:
        """Judge on the real roads, since the table only approximates them."""
        saving_s = kept.schedule(spread).cost - best.schedule(spread).cost
        new_legs = best.drive_s_by_leg()
        given_up_s = sum(s for leg, s in kept.drive_s_by_leg().items() if leg not in new_legs)
        threshold_s = self.settings.change_threshold * max(given_up_s, _SMALLEST_CHANGE_S)
        extra_stops = len(best.trip.stops) - len(kept.trip.stops)
        is_forced = extra_stops > 0 or saving_s == math.inf
        before = self._as_plan(kept, forecast)
        if is_forced:
            return replace(self._as_plan(best, forecast), reordered=True)
        if extra_stops == 0 and saving_s > threshold_s:
            return _compared(before, self._as_plan(best, forecast), saving_s)
        return before

    def _plan_by_report(self, trip: Trip, forecast: Forecast, table: LegTable) -> Plan:
        order, chosen_count = order_by_report(trip, table, self.settings)
        plan = self._as_plan(self._lay_out(trip, order, forecast, {}), forecast, chosen_count)
        if not _reorders(trip, order):
            return plan
        if trip.ordered_count < len(trip.stops) or plan.unplanned:
            return replace(plan, reordered=True)
        before = self.retime(trip, forecast)
        return _compared(before, plan, _ends_s(before) - _ends_s(plan))

    def _lay_out(
        self,
        trip: Trip,
        order: tuple[int, ...] | list[int],
        forecast: Forecast,
        reasons: dict[int, str],
    ) -> Itinerary:
        """Lay out some of a trip's stops, and account for the others."""
        left_out = sorted(set(range(len(trip.stops))) - set(order))
        unplanned = {trip.stops[at].id: reasons.get(at, _NO_ROOM) for at in left_out}
        itinerary = lay_out(self.pathfinder, trip.in_order(order), forecast)
        return replace(itinerary, unplanned=unplanned | itinerary.unplanned)

    def _as_plan(
        self, itinerary: Itinerary, forecast: Forecast, chosen_count: int | None = None
    ) -> Plan:
        most_firm = min(self.settings.mlv, chosen_count or self.settings.mlv)
        return as_plan(itinerary, self.model, self.settings, forecast, most_firm)

    def _deadline_s(self, began_s: float, share: float) -> float:
        limit_s = self.settings.time_limit_s
        return math.inf if limit_s is None else began_s + share * limit_s


def _on_the_roads(trip: Trip, table: LegTable) -> tuple[Trip, dict[str, str]]:
    """Drop the stops that cannot be reached or left, and a way home that does not exist."""
    no_road = np.isinf(table.mean_s[0])
    if not no_road.any():
        return trip, {}
    if trip.end_node is not None and no_road[START, table.place[trip.end_node]]:
        trip = replace(trip, end_node=None)
    reasons = {}
    for stop in trip.stops:
        place = table.place[stop.node]
        if no_road[START, place]:
            reasons[stop.id] = NO_WAY_IN
        elif trip.end_node is not None and no_road[place, table.place[trip.end_node]]:
            reasons[stop.id] = NO_WAY_OUT
    return trip.without(reasons)


def _reorders(trip: Trip, order: tuple[int, ...] | list[int]) -> bool:
    """Whether an order changes the sequence of the stops that the driver already has."""
    known = [position for position in order if position < trip.ordered_count]
    return known != sorted(known)


def _compared(before: Plan, after: Plan, saving_s: float) -> Plan:
    """The new plan, with what it gains over the old."""
    chance = {leg.stop_id: leg.on_time_probability or 0.0 for leg in before.legs}
    rescued = tuple(
        leg.stop_id
        for leg in after.legs
        if leg.stop_id is not None
        and (leg.on_time_probability or 0.0) > chance.get(leg.stop_id, 1.0) + _CLEARLY_LIKELIER
    )
    sooner_s = _ends_s(before) - _ends_s(after)
    return replace(after, reordered=True, saving_s=saving_s, sooner_s=sooner_s, rescued=rescued)


def _ends_s(plan: Plan) -> float:
    return (plan.home or plan.legs[-1]).eta_s
