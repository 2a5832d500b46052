"""Part a history into days to fit on and days to score on, and move tours onto the second."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from nextleg.errors import InputError
from nextleg.forecast.days import STEP_S, STEPS_PER_DAY, Calendar
from nextleg.instants import to_datetime
from nextleg.network.graph import Network
from nextleg.network.readings import Readings
from nextleg.network.tours import Tour

_FEWEST_DAYS, _FEWEST_READINGS = 3, 100
_HELD_SHARE, _FEWEST_HELD, _MOST_HELD = 0.3, 2, 14


class Holdout(NamedTuple):
    fitted: Readings
    held: Readings
    fitted_days: list[date]
    held_days: list[date]
    working_day: date
    """The last of the held days that is a working day, if any is."""


class Samples(NamedTuple):
    """No tour is driven on the same day in both."""

    choosing: list[Tour]
    checking: list[Tour]


def hold_out(network: Network, history: Readings) -> Holdout:
    """Keep back the latest days, a working day among them. The history is in time order."""
    days = _recorded_days(history, network.timezone)
    if len(days) < _FEWEST_DAYS:
        raise InputError(
            f"too little history: tuning needs {_FEWEST_DAYS} days with at least "
            f"{_FEWEST_READINGS} readings each, and the site's history has {len(days)}"
        )
    first_held = len(days) - min(max(round(_HELD_SHARE * len(days)), _FEWEST_HELD), _MOST_HELD)
    calendar = Calendar(network)
    working = [n for n, day in enumerate(days) if n and not _is_off(calendar, network, day)]
    last_working = max(working, default=len(days) - 1)
    first_held = min(first_held, last_working)
    cut = history.time_s.searchsorted(midnight_s(days[first_held], network.timezone))
    return Holdout(
        history[:cut], history[cut:], days[:first_held], days[first_held:], days[last_working]
    )


def place_tours(
    network: Network, tours: Sequence[Tour], days: Sequence[date], most: int
) -> Samples:
    """Move tours to days of their own kind, working or off, at the same time of day.

    Choosing gets the earlier days and checking the later. They share no tour either, unless tours
    are too few to spare.
    """
    calendar, zone = Calendar(network), network.timezone
    by_kind = {off: [d for d in days if _is_off(calendar, network, d) == off] for off in (0, 1)}
    shuffled = [tours[number] for number in np.random.default_rng(0).permutation(len(tours))]

    def outings(number: int, side: int) -> Iterator[Tour]:
        tour = shuffled[number]
        alike = by_kind[_is_off(calendar, network, day_of(tour, zone))] or days
        if number % 2 != side and (len(alike) == 1 or len(tours) >= most):
            return
        half = len(alike) // 2
        own = (alike[:half], alike[half:])[side] or alike
        for turn in range(len(own)):
            yield _moved(tour, own[(number // 2 + turn) % len(own)], zone)

    def sample(side: int) -> list[Tour]:
        # Every tour goes out once before any goes out on a second day.
        rounds = zip_longest(*(outings(number, side) for number in range(len(tours))))
        placed = islice((tour for each in rounds for tour in each if tour), most)
        return sorted(placed, key=lambda tour: tour.depart_s)

    samples = Samples(sample(0), sample(1))
    if min(map(len, samples)) < 2:
        raise InputError("too few tours to choose on some and check on others; give at least 4")
    return samples


def day_of(tour: Tour, zone: ZoneInfo) -> date:
    return to_datetime(tour.depart_s, zone).date()


def midnight_s(day: date, zone: ZoneInfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def _recorded_days(history: Readings, zone: ZoneInfo) -> list[date]:
    """The local days with at least half the usual number of readings."""
    if not len(history):
        return []
    first, last = (to_datetime(history.time_s[end], zone).date() for end in (0, -1))
    days = [first + timedelta(number) for number in range((last - first).days + 2)]
    starts = history.time_s.searchsorted([midnight_s(day, zone) for day in days])
    counts = {day: end - start for day, (start, end) in zip(days, pairwise(starts), strict=False)}
    usual = np.median([count for count in counts.values() if count])
    return [day for day, count in counts.items() if count >= max(usual / 2, _FEWEST_READINGS)]


def _is_off(calendar: Calendar, network: Network, day: date) -> bool:
    first_step = int(midnight_s(day, network.timezone) // STEP_S)
    return bool(calendar.run_of_slots(first_step + STEPS_PER_DAY // 2, 1)[0] >= STEPS_PER_DAY)


def _moved(tour: Tour, day: date, zone: ZoneInfo) -> Tour:
    clock = to_datetime(tour.depart_s, zone).time()
    return tour.departing_at(datetime.combine(day, clock, zone).timestamp())
