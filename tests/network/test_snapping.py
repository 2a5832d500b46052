import math

import pytest

from nextleg import InputError
from nextleg.network.site import load_site
from nextleg.network.snapping import Snapper
from tests.support.sites import FILES, write_street


def snapper(folder, **changes):
    return Snapper(load_site(write_street(folder, **changes)).network)


@pytest.mark.parametrize(("lon", "node"), [(10.004, 0), (10.006, 1)])
def test_a_stop_goes_to_the_nearer_end_of_the_nearest_road(tmp_path, lon, node):
    snap = snapper(tmp_path).snap(56.001, lon)
    assert (snap.node, snap.distance_m) == (node, pytest.approx(111, abs=1))


@pytest.mark.parametrize(
    "spur",
    ["in,B,D,300,yes", "out,D,B,300,yes", "in,B,D,300,no\nout,D,B,300,no"],
    ids=["no way out", "no way in", "no stopping"],
)
def test_a_nearer_road_that_cannot_serve_a_stop_is_passed_over(tmp_path, spur):
    arcs = f"arc_id,from_node,to_node,length_m,stoppable\nbc,B,C,620,\ncb,C,B,620,\n{spur}"
    roads = snapper(tmp_path, nodes_csv=FILES["nodes.csv"] + "D,56.003,10.01", arcs_csv=arcs)
    assert roads.snap(56.003, 10.01).node == 1


@pytest.mark.parametrize(
    ("lat", "lon", "message"),
    [
        (56.005, 10.01, r"too far from any road .*over 500 m"),
        (57, 10, r"too far from any road .*111 km"),
        (-56, -169.99, "too far from any road"),
        (10.01, 56, "likely swapped"),
        (560, 10, "not on Earth"),
        (math.nan, 10, "not on Earth"),
    ],
)
def test_a_place_off_the_roads_is_refused_with_the_likely_cause(tmp_path, lat, lon, message):
    with pytest.raises(InputError, match=message):
        snapper(tmp_path).snap(lat, lon)
