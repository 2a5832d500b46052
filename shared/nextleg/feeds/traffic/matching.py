"""Finding the arcs that a feed's coordinates describe."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nextleg.arrays import Floats, Ints
from nextleg.feeds.traffic.reports import Place, Point, SetAside
from nextleg.network.connectivity import turn_graph
from nextleg.network.geo import Projection, distance_m
from nextleg.network.graph import Network
from nextleg.network.road_index import Nearby, RoadIndex

_RADIUS_M = 50.0
_USUAL_ERROR_M = 15.0
_BEARING_TOLERANCE_DEG = 60
_SAME_ROAD_M = 5.0
_BOW = ((0, 1000), (0.05, 0.4))
"""How far a road may bow out from a straight piece of a line, as a share of it, by its length."""
_WORST_STRAY = 5.0
_PROBES = (1 / 6, 1 / 2, 5 / 6)
_SPLITS = 2
_FOLLOWED_SHARE = 0.85
"""A path must pass this share of a line's points, and have this share of its length."""
_WINDING = ((0, 1000), (1.25, 2.6))
"""How much longer than a straight piece of a line its road may be, by the piece's length."""
_MISS_S_PER_M = 0.3
"""What starting or ending off the line's end costs: more than driving there would."""


class Tie(NamedTuple):
    """The arcs that a link runs over."""

    arcs: Ints
    covered: Floats
    """The share of each arc that the link covers."""
    on_map: float = 1.0
    """The share of the link that those cover. Zero for a point, whose extent is unknown."""

    @classmethod
    def whole(cls, arcs: list[int]) -> Self:
        return cls(np.array(arcs, np.int32), np.ones(len(arcs)))


class PlaceMatcher:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._roads = RoadIndex(network)
        self._turns = turn_graph(network)
        self._projection = Projection.around(network.lat, network.lon)

    def match(self, place: Place) -> Tie | SetAside:
        points = place.points
        if not points or not all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in points):
            return SetAside.NO_PLACE
        if len(set(points)) == 1:
            return self._match_point(points[0], place.bearing_deg)
        return self._match_line(np.array(points)) or SetAside.OFF_MAP

    def _match_point(self, point: Point, bearing_deg: float | None) -> Tie | SetAside:
        near = self._roads.within(*point, _RADIUS_M)
        if not len(near.arc):
            return SetAside.OFF_MAP
        wanted_deg = near.bearing_deg[0] if bearing_deg is None else bearing_deg
        aligned = np.abs((near.bearing_deg - wanted_deg + 180) % 360 - 180) < _BEARING_TOLERANCE_DEG
        as_near = near.distance_m < near.distance_m[0] + _SAME_ROAD_M
        if bearing_deg is None and not aligned[as_near].all():
            return SetAside.NO_DIRECTION
        if not aligned.any():
            return SetAside.OFF_MAP
        return Tie(near.arc[aligned][:1], np.ones(1), on_map=0.0)

    def _match_line(self, points: Floats) -> Tie | None:
        """Match the part of a line from where it enters the map to where it leaves."""
        near = [self._roads.within(lat, lon, _RADIUS_M) for lat, lon in points]
        on_map = [at for at, found in enumerate(near) if len(found.arc)]
        if len(on_map) < 2:
            return None
        part = slice(on_map[0], on_map[-1] + 1)
        tie = self._follow(points[part], near[part], _SPLITS)
        share = _steps_m(points[part]).sum() / _steps_m(points).sum()
        return tie and tie._replace(on_map=float(share))

    def _follow(self, points: Floats, near: list[Nearby], splits: int) -> Tie | None:
        """The quickest path that hugs a line. Where that cuts a corner, split the line there."""
        tie = self._path(*self._corridor(points), near[0], near[-1])
        if tie is None:
            return None
        steps_m = _steps_m(points)
        path_m = self._network.length_m[tie.arcs] @ tie.covered
        passed = sum(bool(np.isin(found.arc, tie.arcs).any()) for found in near) / len(near)
        if passed >= _FOLLOWED_SHARE and path_m >= _FOLLOWED_SHARE * steps_m.sum():
            return tie if path_m <= steps_m @ np.interp(steps_m, *_WINDING) + _RADIUS_M else None
        if not splits or len(points) < 3:
            return None
        (lat, lon), ends = points[1:-1].T, points[[0, -1]]
        tip = 1 + distance_m(lat, lon, ends[:, :1], ends[:, 1:]).sum(axis=0).argmax()
        head = self._follow(points[: tip + 1], near[: tip + 1], splits - 1)
        tail = self._follow(points[tip:], near[tip:], splits - 1)
        if head is None or tail is None:
            return None
        arcs, position = np.unique(np.concatenate([head.arcs, tail.arcs]), return_inverse=True)
        covered = np.bincount(position, np.concatenate([head.covered, tail.covered]))
        return Tie(arcs, np.minimum(covered, 1.0))

    def _corridor(self, points: Floats) -> tuple[Ints, Floats]:
        """The arcs along a line, and a cost for each that grows as it strays from the line."""
        line = np.column_stack(self._projection.to_metres(*points.T))
        starts, steps = line[:-1], np.diff(line, axis=0)
        steps_m = np.maximum(np.hypot(*steps.T), 1e-6)
        middles = zip(*self._projection.to_degrees(*(starts + steps / 2).T), steps_m, strict=True)
        found = (self._roads.within(lat, lon, 0.7 * m + 2 * _RADIUS_M) for lat, lon, m in middles)
        arcs = np.unique(np.concatenate([near.arc for near in found]))

        probes = self._probes(arcs)
        stray = np.full(probes.shape[:2], _WORST_STRAY)
        for start, step, step_m in zip(starts, steps, steps_m, strict=True):
            share = np.clip((probes - start) @ step / step_m**2, 0, 1)
            gap_m = np.linalg.norm(probes - start - share[..., None] * step, axis=-1)
            bow_m = step_m * np.interp(step_m, *_BOW)
            slack_m = _USUAL_ERROR_M + bow_m * 4 * share * (1 - share)
            stray = np.minimum(stray, gap_m / slack_m)
        return arcs, self._network.free_flow_s[arcs] * (1 + (stray**2).mean(axis=1)) + 1e-3

    def _probes(self, arcs: Ints) -> Floats:
        """A few points along each arc, in metres: `[arc, point, axis]`."""
        first, lat, lon = self._network.shapes
        at = first[arcs, None] + np.outer(first[arcs + 1] - first[arcs] - 1, _PROBES)
        before, share = at.astype(np.int64), at % 1
        degrees = (axis[before] * (1 - share) + axis[before + 1] * share for axis in (lat, lon))
        return np.stack(self._projection.to_metres(*degrees), axis=-1)

    def _path(self, arcs: Ints, cost_s: Floats, start: Nearby, end: Nearby) -> Tie | None:
        if not (len(start.arc) and len(end.arc)):
            return None
        graph = self._turns[arcs][:, arcs]
        graph.data = cost_s[graph.indices]
        sources, targets = np.searchsorted(arcs, start.arc), np.searchsorted(arcs, end.arc)
        onward_s, previous = dijkstra(graph, indices=sources, return_predecessors=True)
        # Only the part of the first and the last arc that the line covers counts, at its true time.
        free_s = self._network.free_flow_s
        head_s = free_s[start.arc] * (1 - start.fraction) + _MISS_S_PER_M * start.distance_m
        tail_s = free_s[end.arc] * end.fraction + _MISS_S_PER_M * end.distance_m
        total_s = head_s[:, None] + onward_s[:, targets] - cost_s[targets] + tail_s
        row, column = np.nonzero(sources[:, None] == targets)
        total_s[row, column] += cost_s[targets[column]] - free_s[end.arc[column]]
        backwards = end.fraction[column] <= start.fraction[row]
        total_s[row[backwards], column[backwards]] = np.inf
        source, target = np.unravel_index(total_s.argmin(), total_s.shape)
        if np.isinf(total_s[source, target]):
            return None
        path = [targets[target]]
        while path[-1] != sources[source]:
            path.append(previous[source, path[-1]])
        covered = np.ones(len(path))
        covered[-1] = end.fraction[target]
        covered[0] -= start.fraction[source]
        return Tie(arcs[path[::-1]], covered)


def _steps_m(points: Floats) -> Floats:
    return distance_m(points[:-1, 0], points[:-1, 1], points[1:, 0], points[1:, 1])
