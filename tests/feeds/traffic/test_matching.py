from itertools import pairwise

import pytest

from nextleg.feeds.traffic.matching import PlaceMatcher
from nextleg.feeds.traffic.reports import Place, SetAside
from tests.support.osm import Map, arcs_between, place


def match(network, *nodes):
    """Match a line through the nodes that is drawn a few metres off."""
    points = tuple((lat + 5e-5, lon - 5e-5) for lat, lon in map(place, nodes))
    return PlaceMatcher(network).match(Place(points))


@pytest.mark.parametrize(
    "nodes", [(11, 12, 22, 23, 33), (11, 21, 31, 32, 33), (11, 12, 13, 23, 22, 21)]
)
def test_a_line_is_tied_to_the_roads_it_follows_though_another_way_is_quicker(tmp_path, nodes):
    grid = Map(tmp_path)
    grid.way(11, 33, tags={"highway": "primary"})
    network = grid.network()
    tie = match(network, *nodes)
    followed = {arc for pair in pairwise(nodes) for arc in arcs_between(network, *pair)}
    assert set(tie.arcs[tie.covered > 0.5]) == followed


def test_a_line_against_a_one_way_street_is_not_tied_to_the_way_round(tmp_path):
    grid = Map(tmp_path)
    grid.way(21, 22, tags={"oneway": "yes"})
    assert match(grid.network(), 22, 21) is SetAside.OFF_MAP
