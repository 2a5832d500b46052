from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks import chicago
from benchmarks.matching import matched_share, recovery
from nextleg.feeds.matching import Matcher
from tests.support.driving import Script, degrees, grid, road_map


def way(network, *points):
    """The ids of the arcs driven, with "|" where no road was found and "?" off the map."""
    names = []
    for match in Matcher(network).match(*degrees(*zip(*points, strict=True))):
        if match is None:
            names.append("?")
        elif match.entered is None:
            names += ["|", network.arc_ids[match.spot.arc]]
        else:
            names += [network.arc_ids[arc] for arc in match.entered]
    return " ".join(names).removeprefix("| ")


FORK = {
    "in": [(-500, 0), (0, 0)],
    "short": [(0, 0), (400, 0)],
    "long": [(0, 0), (200, 200), (400, 0)],
    "out": [(400, 0), (900, 0)],
}


def test_between_fixes_a_truck_takes_the_shortest_way():
    assert way(road_map(FORK), (-300, 0), (700, 0)) == "in short out"


def test_a_truck_does_not_take_a_banned_turn():
    assert way(road_map(FORK, banned=[("in", "short")]), (-300, 0), (700, 0)) == "in long out"


def test_a_truck_may_turn_round_where_no_plan_would():
    lines = {"east": [(0, 0), (500, 0)], "west": [(500, 0), (0, 0)]}
    points = [(east_m, 0) for east_m in (100, 300, 490, 300, 100)]
    assert way(road_map(lines, banned=[("east", "west")]), *points) == "east west"


def test_a_fix_on_a_bend_is_matched_by_the_roads_geometry():
    assert way(road_map(FORK), (-300, 0), (200, 190), (700, 0)) == "in long out"


def test_a_truck_keeps_to_its_own_carriageway_though_the_other_is_nearer():
    network = road_map({"east": [(0, 0), (900, 0)], "west": [(900, 20), (0, 20)]})
    assert way(network, (100, 18), (200, 19), (300, 17)) == "east"


def test_one_fix_near_a_side_street_does_not_turn_the_truck():
    points = (300, 0), (350, 0), (402, 25), (450, 0), (500, 0)
    assert way(grid(2, 400), *points) == "0,0>1,0 1,0>2,0"


def test_the_middle_of_a_straight_arc_kilometres_long_is_found():
    matcher = Matcher(road_map({"long": [(0, 0), (8000, 6000)]}))
    (match,) = matcher.match(*degrees([4000 - 30], [3000 + 40]))
    assert match.spot.fraction == pytest.approx(0.5, abs=0.001)


def test_matching_goes_on_past_fixes_off_the_map():
    assert way(road_map(FORK), (-300, 0), (0, -900), (9e6, 0), (700, 0)) == "in ? ? short out"


def test_matching_starts_afresh_where_no_road_leads():
    network = road_map({"here": [(0, 0), (500, 0)], "there": [(900, 0), (1400, 0)]})
    assert way(network, (100, 0), (400, 0), (1000, 0), (1300, 0)) == "here | there"


def test_threads_share_a_matcher():
    matcher = Matcher(grid(8, 200))
    scripts = [Script(0, north_m).drive(1600, north_m) for north_m in range(0, 1600, 200)] * 8
    traces = [list(zip(*script.fixes(30, 5), strict=True))[2:4] for script in scripts]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda trace: matcher.match(*trace), traces))
    assert together == [matcher.match(*trace) for trace in traces]


def test_real_trips_are_matched_and_recovered_from_a_fix_every_30_s(data):
    network, trips = chicago.read_network(data), chicago.read_trips(data)[::4]
    assert matched_share(network, trips) >= 0.95
    assert recovery(network, trips, interval_s=30).recovered >= 0.9
