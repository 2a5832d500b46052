"""Drive tours through days of history that a model has not seen, with its filters running."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nextleg.arrays import Floats, Floats32, Ints, Longs
from nextleg.forecast.bands import Drive, drive_legs
from nextleg.forecast.days import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from nextleg.forecast.filter import Filters
from nextleg.forecast.model import Model
from nextleg.forecast.parameters import Profiles
from nextleg.forecast.paths import LEG
from nextleg.forecast.predictor import Forecast, forecast, predict, table_forecast
from nextleg.forecast.profiles import fit_profiles
from nextleg.forecast.recording import Recording
from nextleg.forecast.rows import Rows
from nextleg.network.readings import Readings

_FOLDS = 5
_DAYS = 15
_DEPARTURES = 100
_FIRST_HOUR, _LAST_HOUR = 6, 17
_PLACES = 30
_TOURS = 6
_STOPS = 12
_SERVICE_S = 300.0
_AHEAD_S = np.array([[0], [1800], [3600], [5400]])
"""Paths are the fastest on the forecast's mean over these times."""


def rehearse(model: Model, recording: Recording) -> tuple[np.ndarray, Floats]:
    """For each arrival, the `LEG` that was forecast and how much later the truck came."""
    random = np.random.default_rng(0)
    days = _days(model, recording)
    truth = _truth(recording)
    legs, errors_s = [np.zeros(0, LEG)], [np.zeros(0)]
    for now_s, believed in _forecasts(model, recording, days, random):
        for tour in _tours(model, recording.arcs, believed, now_s, random):
            planned = drive_legs(believed, now_s, [_drive(recording.arcs[path]) for path in tour])
            happened = drive_legs(truth, now_s, [_drive(path) for path in tour])
            legs.append(planned)
            errors_s.append(happened["arrival_s"] - planned["arrival_s"])
    return np.concatenate(legs, dtype=LEG), np.concatenate(errors_s) * _with_one_more(len(days))


def _with_one_more(days: int) -> float:
    """A new day differs from a mean of n days by √(1 + 1/n), and the rehearsal had one too few."""
    return math.sqrt(1 - 1 / max(days, 2) ** 2)


def _drive(arcs: np.ndarray) -> Drive:
    return Drive(arcs, service_s=_SERVICE_S)


def _days(model: Model, recording: Recording) -> list[int]:
    """The first step of each recent local day that has most of its readings, and a day like it."""
    slots = model.calendar.run_of_slots(recording.first_step - 1, recording.step_count + 1)
    midnights = np.flatnonzero(slots % STEPS_PER_DAY == 0)
    is_off = slots[midnights] > 0
    midnights += recording.first_step - 1
    before = np.concatenate([[0], np.bincount(recording.rows.step - recording.first_step).cumsum()])
    starts = midnights - recording.first_step
    counts = before.take(starts + STEPS_PER_DAY, mode="clip") - before.take(starts, mode="clip")
    whole = counts > counts.max(initial=0) / 3
    has_peer = np.bincount(is_off[whole], minlength=2)[is_off.astype(int)] > 1
    # Fleets drive mostly on working days, so days off count only where there is nothing else.
    wanted = whole & has_peer
    if (wanted & ~is_off).any():
        wanted &= ~is_off
    return [int(step) for step in midnights[wanted][-_DAYS:]]


def _truth(recording: Recording) -> Forecast:
    """A truck takes the time of its arc's next reading, or else of the last."""
    table = recording.table(recording.rows.travel_time_s)
    for steps in (table[::-1], table):
        for source, filled in pairwise(steps):
            np.copyto(filled, source, where=np.isnan(filled))
    return table_forecast(recording.first_step * STEP_S, STEP_S, table)


def _forecasts(
    model: Model, recording: Recording, days: list[int], random: np.random.Generator
) -> Iterator[tuple[float, Forecast]]:
    """Forecasts made during each day, from profiles that were fitted without it."""
    rows = recording.rows
    for fold in range(min(_FOLDS, len(days))):
        held_out = days[fold::_FOLDS]
        within = [(rows.step >= day) & (rows.step < day + STEPS_PER_DAY) for day in held_out]
        others = rows.where(~np.logical_or.reduce(within))
        blind = _fitted_without(model, others, recording.arcs, held_out[0])
        for day, of_day in zip(held_out, within, strict=True):
            yield from _run_day(blind, rows.where(of_day), _departures(day, len(days), random))


def _fitted_without(model: Model, others: Rows, arcs: Longs, day: int) -> Model:
    """Fewer days seem to vary less, so the spreads are brought back to the size of the model's."""
    midnight = model.calendar.run_of_slots(day, 1)[0]
    daytime = slice(midnight + _FIRST_HOUR * STEPS_PER_HOUR, midnight + STEPS_PER_DAY)

    def size_s(profiles: Profiles) -> float:
        spreads = profiles.table["spread"][daytime].mean(axis=0)[profiles.arcs["column"][arcs]]
        return float(spreads @ profiles.arcs["usual_s"][arcs])

    blind = fit_profiles(model.network, others)
    blind.table["spread"] *= size_s(model.profiles) / size_s(blind)
    return replace(model, profiles=blind)


def _departures(day: int, day_count: int, random: np.random.Generator) -> Longs:
    count = min(_DEPARTURES // day_count, 2 * (_LAST_HOUR - _FIRST_HOUR))
    hours = _FIRST_HOUR + (_LAST_HOUR - _FIRST_HOUR) * (np.arange(count) + random.random()) / count
    return day + (hours * STEPS_PER_HOUR).astype(np.int64)


def _run_day(model: Model, rows: Rows, departures: Longs) -> Iterator[tuple[float, Forecast]]:
    filters = Filters.new(model)
    stamps_s = (rows.step + 1.0) * STEP_S
    readings = Readings.of(stamps_s, rows.arc, rows.travel_time_s, rows.samples)
    known_s = -np.inf
    for now_s in (departures * float(STEP_S)).tolist():
        filters.absorb(readings[(stamps_s > known_s) & (stamps_s <= now_s)])
        known_s = now_s
        yield now_s, forecast(model, filters.belief(), now_s)


def _tours(
    model: Model, arcs: Longs, believed: Forecast, now_s: float, random: np.random.Generator
) -> Iterator[list[Ints]]:
    """Tours along the paths that look fastest, as a planner's are. Paths are places in `arcs`.

    Such paths favour the arcs whose forecasts are too low, and the errors must show that.
    """
    network = model.network
    nodes, ends = np.unique([network.from_node[arcs], network.to_node[arcs]], return_inverse=True)
    tails, heads = ends.reshape(2, -1).tolist()
    mean_s: Floats32 = predict(believed, arcs, now_s + _AHEAD_S)[0].mean(axis=0)
    between = {(tails[place], heads[place]): place for place in np.argsort(-mean_s).tolist()}
    graph = csr_array(
        (mean_s[list(between.values())], tuple(np.array(list(between), np.int32).T)),
        shape=(len(nodes), len(nodes)),
    )
    places = random.permutation(len(nodes))[:_PLACES]
    time_s, before = dijkstra(graph, indices=places, return_predecessors=True)
    apart_s, previous = time_s[:, places], before.tolist()

    def path(source: int, target: int) -> Ints:
        node, steps = int(places[target]), []
        while (tail := previous[source][node]) >= 0:
            steps.append(between[tail, node])
            node = tail
        return np.array(steps[::-1], np.int32)

    for _ in range(_TOURS):
        order = _nearest_first(apart_s, random.permutation(len(places))[: _STOPS + 1].tolist())
        if len(order) > 1:
            yield [path(source, target) for source, target in pairwise(order)]


def _nearest_first(apart_s: Floats, stops: list[int]) -> list[int]:
    order = [stops.pop()]
    while stops:
        nearest = min(stops, key=apart_s[order[-1]].__getitem__)
        if np.isinf(apart_s[order[-1], nearest]):
            break
        stops.remove(nearest)
        order.append(nearest)
    return order
