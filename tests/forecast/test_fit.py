from datetime import datetime

import numpy as np
import pytest

from nextleg.forecast.bands import Drive, arrival_bands
from nextleg.forecast.fit import fit
from nextleg.forecast.predictor import predict, profile_forecast
from nextleg.network.readings import Readings
from tests.support.forecasts import DAY_S, NOON_S, TUESDAY_S, ZONE, feed, local, series, street


def profile_s(model, *times, arc=0):
    believed = profile_forecast(model, local(times[0]))
    return predict(believed, arc, [local(time) for time in times])[0]


def test_the_rush_hour_is_kept_to_working_days_and_to_the_local_clock(model):
    friday, saturday, monday = "2025-03-28T08:00", "2025-03-29T08:00", "2025-03-31T07:30"
    assert profile_s(model, friday, saturday, monday) == pytest.approx([200, 100, 200], rel=0.07)
    assert profile_s(model, "2025-04-18T08:00") == pytest.approx(100, rel=0.07)  # Good Friday.


def test_a_profile_wraps_at_midnight():
    def night_works_s(stamp_s):
        return 200.0 if datetime.fromtimestamp(stamp_s - 1, ZONE).hour in (23, 0) else 100.0

    model = fit(street(), feed(TUESDAY_S - 8 * DAY_S, TUESDAY_S, night_works_s))
    night = "2025-03-11T22:00", "2025-03-11T23:55", "2025-03-12T00:00", "2025-03-12T02:00"
    assert profile_s(model, *night) == pytest.approx([100, 200, 200, 100], rel=0.07)


def test_with_no_history_arcs_take_their_free_flow_time_with_wider_bands(model, new_site):
    def arrival(of):
        return arrival_bands(of, profile_forecast(of, NOON_S), NOON_S, [Drive([0, 1, 2, 3])])[0]

    guessed, known = arrival(new_site), arrival(model)
    assert guessed.eta_s - NOON_S == pytest.approx(400, rel=0.03)
    assert guessed.high_s - guessed.low_s > 3 * (known.high_s - known.low_s)


def test_an_arc_with_little_history_or_none_shares_the_citys_rush_hour(history):
    few = series([300] * 8, TUESDAY_S - 9 * DAY_S + 12 * 3600, arc=4, every_s=DAY_S)
    model = fit(street(6), Readings.join([history, few]))
    times = "2025-03-11T08:00", "2025-03-11T12:00"
    (rush_s, noon_s), unseen_s = profile_s(model, *times, arc=4), profile_s(model, *times, arc=5)
    assert noon_s == pytest.approx(270, rel=0.15)
    assert (rush_s / noon_s, unseen_s[0] / unseen_s[1]) == pytest.approx((2, 2), rel=0.1)


def test_a_kind_of_day_that_history_lacks_gets_wider_bands():
    model = fit(street(), feed(TUESDAY_S - 8 * DAY_S, TUESDAY_S - 3 * DAY_S))
    means_s, variances_s2 = predict(
        profile_forecast(model, NOON_S), 0, NOON_S + DAY_S * np.r_[0, 4]
    )
    assert means_s == pytest.approx([100, 100], rel=0.12)
    assert variances_s2[1] > 4 * variances_s2[0]


def test_repeats_order_a_stray_date_and_an_absurd_reading_in_history_do_no_harm(model, history):
    junk = Readings.of([NOON_S - DAY_S + 1, 86_400, 4e9, np.nan], [0] * 4, [1e7, 100, 100, 100])
    spoiled = Readings.join([history, junk, history[:5000]])
    refitted = fit(street(), spoiled[np.random.default_rng(0).permutation(len(spoiled))])
    times = "2025-03-11T08:00", "2025-03-11T12:00"
    assert profile_s(refitted, *times) == pytest.approx(profile_s(model, *times), rel=0.06)
    assert refitted.calibration.arrivals


def test_rare_huge_delays_count_in_an_arcs_mean_but_not_in_its_eta(history):
    erratic = history[np.arange(len(history))]
    erratic.travel_time_s[:: 4 * 50] = 3000
    model = fit(street(), erratic)
    believed = profile_forecast(model, NOON_S)
    assert predict(believed, 0, NOON_S)[0] > 100 + 2900 / 50
    assert arrival_bands(model, believed, NOON_S, [Drive([0])])[0].eta_s - NOON_S < 112


def test_waits_at_a_light_count_in_the_eta_of_a_short_arc():
    passes = series([5, 5, 5, 5, 80] * 40, TUESDAY_S - 20 * DAY_S, every_s=7200)
    model = fit(street(free_flow_s=5), passes)
    (arrival,) = arrival_bands(model, profile_forecast(model, NOON_S), NOON_S, [Drive([0])])
    assert arrival.drive_s == pytest.approx(20, rel=0.25)


def test_the_rate_of_fading_is_fitted():
    def left_after_half_an_hour(fade):
        dynamics = fit(
            street(), feed(TUESDAY_S - 28 * DAY_S, TUESDAY_S, lambda _: 100.0, fade=fade)
        ).dynamics
        return (
            dynamics.fast_variance * dynamics.fast_fade**6
            + dynamics.slow_variance * dynamics.slow_fade**6
        )

    assert left_after_half_an_hour(0.3) < 0.15
    assert left_after_half_an_hour(0.96) == pytest.approx(0.96**6, abs=0.12)


@pytest.mark.parametrize("kind", ["fading", "report"])
@pytest.mark.parametrize(("hours", "noise"), [(0.1, 0.05), (3, 0.05), (30, 0.05), (24 * 7, 0)])
def test_a_history_that_is_tiny_or_never_varies_gives_sound_forecasts(kind, hours, noise):
    history = feed(NOON_S - hours * 3600, NOON_S, lambda _: 100.0, noise=noise)
    model = fit(street(), history, kind)
    (arrival,) = arrival_bands(model, profile_forecast(model, NOON_S), NOON_S, [Drive([0, 1])])
    assert arrival.low_s < arrival.eta_s < arrival.high_s
    assert arrival.eta_s - NOON_S == pytest.approx(200, rel=0.1)
