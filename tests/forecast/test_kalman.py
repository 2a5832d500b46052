import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from nextleg.forecast.fit import fit
from nextleg.forecast.predictor import predict, profile_forecast
from nextleg.network.readings import Readings, Source
from tests.support.forecasts import (
    DAY_S,
    HOUR_S,
    NOON_S,
    TUESDAY_S,
    fed,
    feed,
    mean_s,
    seen_from,
    series,
    street,
)

MORNING = feed(TUESDAY_S, NOON_S, seed=1)


@pytest.fixture(params=["model", "new_site"])
def any_model(request):
    return request.getfixturevalue(request.param)


def test_on_ordinary_readings_it_is_a_kalman_filter_of_three_parts(model):
    dynamics, (arc, *_) = model.dynamics, model.profiles.arcs
    cells = model.profiles.table[144:156, arc["column"]]
    deviations = [0.5, 1.0, -0.3, 0.2, 0.9, 1.1, 0.0, -0.6]
    readings = series(arc["usual_s"] * (cells["shape"][:8] + cells["spread"][:8] * deviations))
    fades = np.array([dynamics.fast_fade, dynamics.slow_fade, 1])
    variances = np.array([dynamics.fast_variance, dynamics.slow_variance, arc["doubt"]])
    peer = KalmanFilter(dim_x=3, dim_z=1)
    peer.F, peer.P, peer.H = np.diag(fades), np.diag(variances), np.ones((1, 3))
    peer.Q = np.diag(variances * (1 - fades**2) + [0, 0, dynamics.level_drift])
    peer.R[:] = dynamics.steady_noise + dynamics.sample_noise / dynamics.usual_samples
    for step, deviation in enumerate(deviations):
        if step:
            peer.predict()
        peer.update(deviation)

    (state,) = fed(model, readings).states()

    assert state["deviation"] == pytest.approx(peer.x.ravel(), abs=2e-3)
    assert state["covariance"] == pytest.approx(peer.P, abs=2e-3)


@pytest.mark.parametrize("absurd_s", [0.5, 1200, 10_000, 1e30])
def test_one_absurd_reading_does_not_move_an_arc(any_model, absurd_s):
    calm, upset = fed(any_model, MORNING), fed(any_model, MORNING, series([absurd_s]))
    assert mean_s(upset, NOON_S + 300) == pytest.approx(mean_s(calm, NOON_S + 300), rel=0.01)


@pytest.mark.parametrize("every_s", [60, 300])
@pytest.mark.parametrize("jam_s", [180, 400, 2000])
def test_a_jam_is_followed_within_three_readings(any_model, jam_s, every_s):
    filters = fed(any_model, MORNING, series([jam_s] * 3, every_s=every_s))
    assert 0.6 < (mean_s(filters, NOON_S + 3 * every_s) - 100) / (jam_s - 100) < 1.1


def test_a_jam_does_not_make_an_absurd_reading_believable(model):
    assert mean_s(fed(model, MORNING, series([400, 40_000])), NOON_S + 600) < 1000


def test_the_end_of_a_jam_is_followed_too(any_model):
    filters = fed(any_model, MORNING, series([500] * 12 + [100] * 3))
    assert mean_s(filters, NOON_S + 15 * 300) < 170


def test_a_silent_feed_fades_to_the_profile(any_model):
    filters = fed(any_model, MORNING, series([500] * 12))
    means_s = [mean_s(filters, NOON_S + hours * HOUR_S) for hours in (1, 2, 4, 11)]
    assert means_s == sorted(means_s, reverse=True)
    assert means_s[0] > 400
    assert means_s[-1] == pytest.approx(100, abs=25)


def test_a_reading_of_many_vehicles_counts_for_more_than_one_of_few(model):
    few, many = (fed(model, series([110], samples=samples)) for samples in (1, 30))
    assert 101 < mean_s(few, NOON_S + 300) < mean_s(many, NOON_S + 300) - 0.5


@pytest.mark.parametrize("free_flow_s", [6, 30, 300])
def test_one_trucks_jam_is_believed_at_once_and_forgotten_by_the_next_day(free_flow_s):
    model = fit(street(free_flow_s=free_flow_s), Readings.of())
    filters = fed(model, series([free_flow_s + 400], source=Source.TRUCK))
    assert mean_s(filters, NOON_S + 900) > free_flow_s + 300
    assert mean_s(filters, NOON_S + DAY_S) < free_flow_s * 1.3


def test_a_red_light_or_a_parked_truck_is_not_a_jam():
    model = fit(street(free_flow_s=8), Readings.of())
    stopped, parked = (fed(model, series([time_s], source=Source.TRUCK)) for time_s in (33, 3000))
    assert mean_s(stopped, NOON_S + 300) < 8 + 10
    assert mean_s(parked, NOON_S + 300) == pytest.approx(8, rel=0.01)


def test_waits_at_a_light_become_part_of_an_arcs_time():
    model = fit(street(free_flow_s=20), Readings.of())
    passes = series([20, 20, 80] * 30, every_s=6 * HOUR_S, source=Source.TRUCK)
    assert 27 < mean_s(fed(model, passes), NOON_S + 25 * DAY_S + 3 * HOUR_S) < 45


def test_a_new_site_learns_its_rush_hour_and_grows_surer(new_site):
    filters = fed(new_site, feed(TUESDAY_S, TUESDAY_S + 3 * DAY_S))
    friday_s = TUESDAY_S + 3 * DAY_S
    times_s = friday_s + HOUR_S * np.array([7.5, 12, 24 + 7.5])

    (rush_s, noon_s, saturday_s), learned_s2 = predict(seen_from(filters, friday_s), 0, times_s)

    assert rush_s > 160
    assert (noon_s, saturday_s) == pytest.approx((100, 100), abs=15)
    assert learned_s2[1] < 0.7 * predict(profile_forecast(new_site, friday_s), 0, times_s[1])[1]


def test_road_works_that_last_become_part_of_the_profile(model):
    filters = fed(model, feed(TUESDAY_S, TUESDAY_S + 3 * DAY_S, lambda _: 150.0))
    friday_s = TUESDAY_S + 3 * DAY_S
    assert mean_s(filters, friday_s, enter_s=friday_s + 14 * HOUR_S) > 120
