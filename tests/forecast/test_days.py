from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from nextleg.forecast.days import Calendar, reading_steps
from tests.support.forecasts import local, street


def slot(text, **details):
    step = np.array([local(text) // 300], np.int32)
    return int(Calendar(street(**details)).slots(step)[0])


def test_a_reading_belongs_to_the_step_that_ends_at_its_stamp():
    assert reading_steps(np.array([300.0, 300.5, 600.0])).tolist() == [0, 1, 1]


def test_slots_follow_the_local_clock_through_daylight_saving():
    calendar = Calendar(street())
    spring, autumn = (int(local(day) // 300) for day in ("2025-03-30", "2025-10-26"))
    hours = [(calendar.run_of_slots(step, 60)[::12] - 288) // 12 for step in (spring, autumn)]
    assert [each.tolist() for each in hours] == [[0, 1, 3, 4, 5], [0, 1, 2, 2, 3]]
    assert slot("2025-03-28T08:00") == slot("2025-03-31T08:00") == 96


def test_a_run_of_slots_equals_the_slots_of_its_steps():
    calendar, steps = Calendar(street()), np.arange(5_800_100, 5_803_000, dtype=np.int32)
    assert (calendar.run_of_slots(int(steps[0]), len(steps)) == calendar.slots(steps)).all()


@pytest.mark.parametrize(
    ("day", "details", "is_off"),
    [
        ("2025-03-14", {}, False),
        ("2025-03-15", {}, True),
        ("2025-04-17", {}, True),  # Maundy Thursday, in the time zone's own country.
        ("2025-04-17", {"holiday_country": "DE"}, False),
        ("2025-01-06", {"holiday_country": "DE", "holiday_subdivision": "BY"}, True),
        ("2025-03-14", {"holiday_dates": (date(2025, 3, 14),)}, True),
        ("2025-03-07", {"holiday_country": "EG"}, True),  # The weekend is Friday and Saturday.
        ("2025-03-09", {"holiday_country": "EG"}, False),
        ("2025-12-25", {"timezone": ZoneInfo("UTC")}, False),
        ("2025-03-16", {"timezone": ZoneInfo("UTC")}, True),
    ],
)
def test_weekends_and_holidays_are_days_off(day, details, is_off):
    assert (slot(f"{day}T12:00", **details) >= 288) == is_off
