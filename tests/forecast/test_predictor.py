import math

import numpy as np
import pytest

from nextleg.forecast.bands import Drive, arrival_bands
from nextleg.forecast.fit import fit
from nextleg.forecast.predictor import predict, profile_forecast, table_forecast
from nextleg.network.closures import Closure
from nextleg.network.readings import Readings, Source
from tests.support.forecasts import DAY_S, HOUR_S, NOON_S, fed, mean_s, seen_from, series, street


def test_a_table_is_stepwise_and_constant_outside_its_rows():
    table = table_forecast(1000, 60, [[10, 20], [30, 40]])
    means_s, variances_s2 = predict(table, 1, [-math.inf, 1059.9, 1060, math.inf])
    assert means_s.tolist() == [20, 20, 40, 40]
    assert not variances_s2.any()


def test_an_arc_outside_the_network_is_an_error_and_not_a_crash(model):
    with pytest.raises(IndexError):
        predict(profile_forecast(model, NOON_S), 4, NOON_S)


def test_a_truck_waits_out_closures_that_overlap(new_site):
    closures = [Closure(1, 140, 500), Closure(0, 5, 900), Closure(1, 0, 150), Closure(1, 600, 700)]
    table = table_forecast(0, 300, [[100, 100]], closures)
    (arrival,) = arrival_bands(new_site, table, 0, [Drive([0, 1])])
    assert arrival.eta_s == 600


def test_variance_grows_with_the_time_ahead(new_site):
    believed = seen_from(fed(new_site, series([100] * 6)), NOON_S + 1800)
    _, variances_s2 = predict(believed, 0, NOON_S + HOUR_S * np.array([0.5, 1, 2, 4]))
    assert (np.diff(variances_s2) > 0).all()


def test_an_arc_with_no_readings_borrows_from_its_neighbours_and_one_with_readings_does_not():
    model = fit(street(50), Readings.of())
    filters = fed(model, series([400] * 4, arc=10), series([100] * 4, arc=11))
    before_s, after_s, far_s = (mean_s(filters, NOON_S + 1200, arc) for arc in (9, 11, 30))
    assert before_s > 140
    assert (after_s, far_s) == pytest.approx((100, 100), abs=5)


def test_a_slow_day_on_most_roads_reaches_those_with_no_readings():
    model = fit(street(200), Readings.of())
    snow = Readings.join([series([250] * 4, arc=arc) for arc in range(180)])
    assert mean_s(fed(model, snow), NOON_S + 1200, arc=195) > 150


def test_a_feed_that_reports_only_jams_hardly_slows_the_other_roads():
    model = fit(street(1200), Readings.of())
    slowdowns = np.linspace(1.6, 6, 100)
    jams = Readings.join([series([100 * by] * 3, arc=arc) for arc, by in enumerate(slowdowns)])
    assert mean_s(fed(model, jams), NOON_S + 900, arc=600) < 125


def test_roads_never_driven_take_on_what_trucks_have_found_of_free_flow_speeds():
    model = fit(street(200), Readings.of())
    slower = [series([140] * 5, arc=arc, every_s=DAY_S, source=Source.TRUCK) for arc in range(80)]
    assert 110 < mean_s(fed(model, *slower), NOON_S + 6 * DAY_S, arc=150) < 150
