import numpy as np

from nextleg.instants import to_datetime
from nextleg.simulation.city import generate_city

CITY = generate_city()


def test_a_seed_always_gives_the_same_city():
    again, other = generate_city(), generate_city(seed=1)
    assert again.tours == CITY.tours != other.tours
    assert np.array_equal(again.live.travel_time_s, CITY.live.travel_time_s)


def test_history_ends_before_the_live_day_begins():
    assert CITY.history.time_s.max() < CITY.live.time_s.min() < CITY.tours[0].depart_s


def test_the_rush_hours_are_slower_than_noon():
    def mean_s(hour):
        hours = (CITY.live.time_s - CITY.live.time_s[0]) / 3600
        return CITY.live.travel_time_s[np.abs(hours - hour) < 0.5].mean()

    assert to_datetime(CITY.live.time_s[0], CITY.network.timezone).hour == 0
    assert min(mean_s(8), mean_s(17)) > 1.15 * mean_s(12)


def test_the_incident_is_in_the_live_readings_alone():
    arcs, start_s, end_s, _ = CITY.incident

    def mean_s(readings, days_before):
        time_s = readings.time_s + 86_400 * days_before
        during = np.isin(readings.arc, arcs) & (time_s > start_s) & (time_s <= end_s)
        return readings.travel_time_s[during].mean()

    assert mean_s(CITY.live, 0) > 4 * mean_s(CITY.history, 1)
