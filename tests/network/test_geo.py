import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextleg.network.geo import Projection, distance_m


def test_a_quarter_meridian_is_ten_thousand_kilometres():
    assert distance_m(0, 30, 90, 30) == pytest.approx(1e7, rel=1e-3)


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(-2e5, 2e5), st.floats(-2e5, 2e5))
def test_a_projection_keeps_distances_and_can_be_undone(lat, lon, east_m, north_m):
    projection = Projection(lat, lon)
    point = projection.to_degrees(east_m, north_m)
    assert projection.to_metres(*point) == pytest.approx((east_m, north_m), abs=1e-3)
    assert distance_m(lat, lon, *point) == pytest.approx(math.hypot(east_m, north_m), 1e-3, 1e-3)


def test_a_region_may_straddle_the_date_line():
    assert abs(Projection.around([-17, -17], [179.9, -179.9]).lon) == pytest.approx(180)
