"""Tours among random places, along the paths that look fastest.

Such paths favour the arcs whose forecasts are too low, and a backtest must show that.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nextleg.arrays import Floats, Longs
from nextleg.forecast.predictor import Forecast, predict
from nextleg.network.graph import Network

_PLACES = 30
_STOPS = 12
_AHEAD_S = np.array([[0], [1800], [3600], [5400]])
"""Paths are the fastest on the forecast's mean over these times."""


class Roads(NamedTuple):
    """Some arcs as a graph of their own. A path is made of places in `arcs`."""

    arcs: Longs
    node_count: int
    links: Longs
    """Each arc's tail × `node_count` + its head."""

    @classmethod
    def of(cls, network: Network, arcs: Longs) -> Self:
        ends = np.concatenate([network.from_node[arcs], network.to_node[arcs]])
        nodes, numbers = np.unique(ends, return_inverse=True)
        tails, heads = numbers.reshape(2, -1)
        return cls(arcs, len(nodes), tails * len(nodes) + heads)


class _Ways:
    """The fastest paths between some nodes, at one set of travel times."""

    def __init__(self, roads: Roads, mean_s: Floats, places: Longs) -> None:
        self._nodes, self._places = roads.node_count, places
        # Of two arcs between the same nodes, the quicker comes first and is kept.
        by_time = np.argsort(mean_s)
        self._links, first = np.unique(roads.links[by_time], return_index=True)
        self._arcs = by_time[first]
        tails, heads = np.divmod(self._links, self._nodes)
        rows = tails.searchsorted(np.arange(self._nodes + 1))
        graph = csr_array((mean_s[self._arcs], heads, rows), (self._nodes, self._nodes))
        time_s, self._before = dijkstra(graph, indices=places, return_predecessors=True)
        self.apart_s: Floats = time_s[:, places]

    def path(self, source: int, target: int) -> Longs:
        node, links = int(self._places[target]), []
        while (tail := self._before.item(source, node)) >= 0:
            links.append(tail * self._nodes + node)
            node = tail
        return np.asarray(self._arcs[self._links.searchsorted(links[::-1])])


def sample_tours(
    roads: Roads, believed: Forecast, count: int, random: np.random.Generator
) -> Iterator[list[Longs]]:
    """The path of each leg of tours that set out when the forecast is made."""
    mean_s, _ = predict(believed, roads.arcs, believed.start_s + _AHEAD_S)
    places = random.permutation(roads.node_count)[:_PLACES]
    ways = _Ways(roads, mean_s.mean(axis=0), places)
    for _ in range(count):
        stops = random.permutation(len(places))[: _STOPS + 1].tolist()
        # Going to the nearest leaves the long legs to the end, so half are built from the end.
        if random.random() < 0.5:
            order = _nearest_first(ways.apart_s, stops)
        else:
            order = _nearest_first(ways.apart_s.T, stops)[::-1]
        if len(order) > 1:
            yield [ways.path(source, target) for source, target in pairwise(order)]


def _nearest_first(apart_s: Floats, stops: list[int]) -> list[int]:
    order = [stops.pop()]
    while stops:
        nearest = min(stops, key=apart_s[order[-1]].__getitem__)
        if np.isinf(apart_s[order[-1], nearest]):
            break
        stops.remove(nearest)
        order.append(nearest)
    return order
