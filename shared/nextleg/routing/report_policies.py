"""The report's three policies (PRA, NDA and FRA) applied to a trip."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from nextleg.forecast.model import STEP_S
from nextleg.routing.choice import Choice
from nextleg.routing.costs import Places, visits
from nextleg.routing.leg_table import START, LegTable
from nextleg.routing.partial import (
    Errand,
    PartialRoute,
    StepTables,
    full_route,
    nearest_route,
    partial_route,
)
from nextleg.routing.settings import PlannerSettings
from nextleg.routing.trip import Trip


def choose_by_report(
    trip: Trip, table: LegTable, settings: PlannerSettings, *, whole_day: bool
) -> Choice:
    """With `whole_day`, the nearest stops follow those that the policy itself chooses."""
    order = list(range(trip.fixed_count))
    order += _extend(trip, table, order, _method(settings))
    own_count = len(order)
    if whole_day:
        order += _extend(trip, table, order, nearest_route)
    choice = replace(Choice.of(trip, order), own_count=own_count)
    is_comparable = choice.reordered and len(order) == trip.ordered_count == len(trip.stops)
    return replace(choice, instead_of=trip) if is_comparable else choice


def _method(settings: PlannerSettings) -> Callable[[Errand], PartialRoute]:
    if settings.policy == "fra":
        return full_route
    if settings.policy == "nda":
        return partial(partial_route, mlv=1)  # The best route of one stop goes to the nearest.
    return partial(partial_route, beta_s2=settings.beta_s2, mlv=settings.mlv)


def _extend(
    trip: Trip, table: LegTable, done: list[int], method: Callable[[Errand], PartialRoute]
) -> list[int]:
    """The stops that a method puts after those at the positions `done`."""
    remaining = sorted(set(range(len(trip.stops))) - set(done))
    if not remaining:
        return []
    first_step_s = table.departures_s[0] - STEP_S / 2
    place, time_s, load = START, trip.start_s, list(trip.load or [0.0] * len(trip.capacity))
    for stop in trip.in_order(done).stops:
        step = int(min((time_s - first_step_s) / STEP_S, len(table.mean_s) - 1))
        time_s += table.mean_s[step, place, table.place[stop.node]]
        place, time_s = table.place[stop.node], max(time_s, stop.window_start_s) + stop.service_s
        for kind, change in enumerate(stop.load_change[: len(load)]):
            load[kind] += change
    rest = trip.in_order(remaining)
    places = Places.of(rest, table.place, place)
    errand = Errand(
        tables=StepTables(first_step_s, STEP_S, table.mean_s, table.variance_s2),
        start_place=place,
        start_s=time_s,
        visits=visits(rest.stops, places.stops),
        end_place=places.end,
        capacity=trip.capacity,
        load=tuple(load),
    )
    return [remaining[position] for position in method(errand).order]
