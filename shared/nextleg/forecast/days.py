"""Where an instant falls in a profile: its kind of day and its local time."""

from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from importlib.resources import files

import holidays
import numpy as np
from numpy.typing import NDArray

from nextleg.arrays import Bools, Floats, Ints
from nextleg.network.graph import Network
from nextleg.network.readings import Readings

STEP_S = 300
STEPS_PER_HOUR = 3600 // STEP_S
STEPS_PER_DAY = 24 * STEPS_PER_HOUR
SLOTS = 2 * STEPS_PER_DAY
"""A profile has a slot for each step of a working day, then for each step of a day off."""
HOURS = SLOTS // STEPS_PER_HOUR

_LAST_TIME_S = 2.5e11
"""Nearly the year 9999, after which there are no dates."""
_LONGEST_RUN = 100 * STEPS_PER_DAY
_SATURDAY_AND_SUNDAY = frozenset({5, 6})


def are_usable(readings: Readings) -> Bools:
    """Whether each reading has a date, and a travel time that is a number above zero."""
    dated = (readings.time_s > 0) & (readings.time_s < _LAST_TIME_S)
    return dated & (readings.travel_time_s > 0) & np.isfinite(readings.travel_time_s)


def reading_steps(time_s: Floats) -> Ints:
    """A reading describes the time just before its stamp, so 08:05 is in the step from 08:00."""
    return np.ceil(time_s / STEP_S).astype(np.int32) - 1


class Calendar:
    """Turns steps since 1970 into slots, by the site's clock, weekends and holidays."""

    def __init__(self, network: Network) -> None:
        self._zone = network.timezone
        self._extra_days_off = frozenset(network.holiday_dates)
        self._country = network.holiday_country or _countries().get(network.timezone.key)
        self._subdivision = network.holiday_subdivision
        self._slots_of_day = lru_cache(maxsize=4096)(self._find_slots)

    def slots(self, steps: Ints) -> NDArray[np.int16]:
        if not len(steps):
            return np.empty(0, np.int16)
        first, last = int(steps.min()), int(steps.max())
        if last - first <= _LONGEST_RUN:
            return self.run_of_slots(first, last - first + 1).take(steps - first)
        # Halving skips the empty years before a stray date.
        slots, early = np.empty(len(steps), np.int16), steps <= (first + last) // 2
        slots[early], slots[~early] = self.slots(steps[early]), self.slots(steps[~early])
        return slots

    def run_of_slots(self, first_step: int, count: int) -> NDArray[np.int16]:
        """The slots of steps that follow one another."""
        first_day, skipped = divmod(first_step, STEPS_PER_DAY)
        days = range(first_day, (first_step + count - 1) // STEPS_PER_DAY + 1)
        return np.concatenate([self._slots_of_day(day) for day in days])[skipped : skipped + count]

    def _find_slots(self, utc_day: int) -> NDArray[np.int16]:
        steps = range(utc_day * STEPS_PER_DAY, (utc_day + 1) * STEPS_PER_DAY)
        clocks = [datetime.fromtimestamp(step * STEP_S, self._zone) for step in steps]
        is_off = {day: self._is_off(day) for day in {clock.date() for clock in clocks}}
        return np.array(
            [
                is_off[clock.date()] * STEPS_PER_DAY
                + timedelta(hours=clock.hour, minutes=clock.minute).seconds // STEP_S
                for clock in clocks
            ],
            np.int16,
        )

    def _is_off(self, day: date) -> bool:
        if day in self._extra_days_off:
            return True
        public = _public_holidays(self._country, self._subdivision, day.year)
        if public is None:
            return day.weekday() in _SATURDAY_AND_SUNDAY
        return not public.is_working_day(day)


@cache
def _public_holidays(
    country: str | None, subdivision: str | None, year: int
) -> holidays.HolidayBase | None:
    """One object to a year, filled at once, because threads share it."""
    if country is None:
        return None
    try:
        return holidays.country_holidays(country, subdivision, years=year, expand=False)
    except NotImplementedError:
        return None


@cache
def _countries() -> dict[str, str]:
    """The country of each time zone, from the tz database."""
    lines = (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8").splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    return {zone: country for country, _, zone, *_ in rows}
