"""Drive tours through days of history that a model has not seen, with its filters running."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.forecast.bands import Drive, drive_legs
from nextleg.forecast.days import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from nextleg.forecast.filter import Filters
from nextleg.forecast.model import Model
from nextleg.forecast.parameters import Profiles
from nextleg.forecast.path_sums import LEG
from nextleg.forecast.predictor import Forecast, forecast, table_forecast
from nextleg.forecast.profiles import fit_profiles
from nextleg.forecast.recording import Recording
from nextleg.forecast.rows import Rows
from nextleg.forecast.sample_tours import Roads, sample_tours
from nextleg.network.readings import Readings

_FOLDS = 5
_DAYS = 15
_FIRST_HOUR, _LAST_HOUR = 6, 17
_SERVICE_S = 300.0
_DEPARTURES = 180
_TOURS = 6
"""Departures in all, and tours at each."""


class Backtest(NamedTuple):
    legs: np.ndarray
    """The `LEG` that was forecast for each arrival."""
    errors_s: Floats
    """How much later the truck came."""
    days: int


def backtest(model: Model, recording: Recording) -> Backtest:
    random = np.random.default_rng(0)
    days, truth = _days(model, recording), _truth(recording)
    roads = Roads.of(model.network, recording.arcs)
    legs, errors_s = [np.zeros(0, LEG)], [np.zeros(0)]
    for believed in _held_out_forecasts(model, recording, days, random):
        for paths in sample_tours(roads, believed, _TOURS, random):
            expected = _drive(believed, believed.start_s, [roads.arcs[path] for path in paths])
            happened = _drive(truth, believed.start_s, paths)
            legs.append(expected)
            errors_s.append(happened["arrival_s"] - expected["arrival_s"])
    return Backtest(np.concatenate(legs), np.concatenate(errors_s), len(days))


def _drive(traffic: Forecast, start_s: float, paths: list[Longs]) -> np.ndarray:
    return drive_legs(traffic, start_s, [Drive(path, service_s=_SERVICE_S) for path in paths])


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


def _held_out_forecasts(
    model: Model, recording: Recording, days: list[int], random: np.random.Generator
) -> Iterator[Forecast]:
    """Forecasts made during each day, from profiles that were fitted without that day."""
    rows = recording.rows
    for fold in range(min(_FOLDS, len(days))):
        held_out = days[fold::_FOLDS]
        within = [(rows.step >= day) & (rows.step < day + STEPS_PER_DAY) for day in held_out]
        others = rows.where(~np.logical_or.reduce(within))
        blind = _fitted_without(model, others, recording.arcs, held_out[0])
        for day, of_day in zip(held_out, within, strict=True):
            yield from _run_day(blind, rows.where(of_day), _departures_s(day, len(days), random))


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


def _departures_s(day: int, day_count: int, random: np.random.Generator) -> Floats:
    count, steps = _DEPARTURES // day_count, (_LAST_HOUR - _FIRST_HOUR) * STEPS_PER_HOUR
    spread_evenly = np.floor((np.arange(count) + random.random()) * steps / count)
    return np.asarray((day + _FIRST_HOUR * STEPS_PER_HOUR + spread_evenly) * STEP_S)


def _run_day(model: Model, rows: Rows, departures_s: Floats) -> Iterator[Forecast]:
    filters = Filters.new(model)
    stamps_s = (rows.step + 1.0) * STEP_S
    readings = Readings.of(stamps_s, rows.arc, rows.travel_time_s, rows.samples).in_time_order()
    known = np.searchsorted(readings.time_s, departures_s, side="right")
    for now_s, (start, stop) in zip(departures_s, pairwise([0, *known]), strict=True):
        filters.absorb(readings[start:stop])
        yield forecast(model, filters.belief(), now_s)
