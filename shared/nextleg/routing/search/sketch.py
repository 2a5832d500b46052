"""A static picture of the problem, to guess in constant time which changes are worth timing."""

from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.model import NOWHERE, Model, Records, has_windows
from nextleg.routing.search.problem import TravelTimes

_NEIGHBOURS = 12
_MOST_SAMPLES = 16
_MOST_CELLS = 100_000
FAR_S = 1e9
"""Stands for no road, so that sums and differences stay finite."""


class Sketch(NamedTuple):
    typical_s: Floats
    neighbours: Longs
    """The likeliest next nodes of each node, likeliest first."""
    scale_s: float
    """About a short leg: what choosing one neighbour over another changes."""


def sketch_of(model: Model, typical_s: Floats) -> Sketch:
    nodes = model.nodes[: model.visits + 2]
    extra_s = _avoidable_s(typical_s)
    apart_s = extra_s + _mismatch_s(nodes, typical_s) if has_windows(model) else extra_s

    count = max(1, min(_NEIGHBOURS, model.visits))
    rows = np.arange(len(nodes))[:, None]
    nearest = np.argpartition(apart_s, count - 1, axis=1)[:, :count]
    nearest = nearest[rows, np.argsort(apart_s[rows, nearest], axis=1)]
    near_s = np.sort(extra_s[rows, nearest[:, :8]], axis=None)
    near_s = near_s[(near_s > 0) & (near_s < FAR_S / 2)]
    scale_s = 2 * float(near_s[len(near_s) // 2]) if len(near_s) else 1.0
    return Sketch(typical_s, np.ascontiguousarray(nearest), scale_s)


def _avoidable_s(typical_s: Floats) -> Floats:
    """Each leg, less what any tour must spend to leave its origin and to enter its target."""
    extra_s = typical_s.copy()
    np.fill_diagonal(extra_s, FAR_S)
    extra_s[-1], extra_s[:, -2], extra_s[-2, -1] = FAR_S, FAR_S, FAR_S
    extra_s[:-1] -= extra_s[:-1].min(axis=1, keepdims=True)
    enter_s = extra_s.min(axis=0)
    enter_s[-2] = 0
    extra_s -= enter_s
    return extra_s


def _mismatch_s(nodes: Records, typical_s: Floats) -> Floats:
    """Two stops follow each other badly if that means a long wait, or being late."""
    opens_s, closes_s = nodes["opens_s"].clip(0, FAR_S), nodes["closes_s"].clip(0, FAR_S)
    onward_s = typical_s + nodes["service_s"][:, None]
    wait_s = np.maximum(opens_s - closes_s[:, None] - onward_s, 0)
    mismatch_s: Floats = 0.2 * wait_s + np.maximum(opens_s[:, None] + onward_s - closes_s, 0)
    return mismatch_s


def between(places: Longs, matrix: Floats) -> Floats:
    """The rows and columns of these places, with no distance to or from NOWHERE."""
    gathered = matrix.take(places, axis=0).take(places, axis=1)
    gathered[places[:, None] == places] = 0
    gathered[places == NOWHERE] = 0
    gathered[:, places == NOWHERE] = 0
    return gathered


def typical_times_s(travel: TravelTimes, start_s: float, nodes: Records, trucks: int = 1) -> Floats:
    """[from node, to node], averaged over the hours that the driving is likely to take."""
    departures_s, durations_s, places = (
        travel.departures_s - start_s,
        travel.durations_s,
        nodes["place"],
    )
    first = max(0, int(departures_s.searchsorted(0, side="right")) - 1)
    first_s = np.minimum(between(places, durations_s[first]), FAR_S)
    most = max(_MOST_CELLS // durations_s[0].size, 3 if trucks > 1 else 1)
    samples = min(_MOST_SAMPLES, len(departures_s) - first, most)
    if samples == 1:
        return first_s
    shortest_s = np.where(first_s > 0, first_s, FAR_S).min(axis=1)
    busy_s = (2 * shortest_s[shortest_s < FAR_S].sum() + nodes["service_s"].sum()) / trucks
    times_s = np.arange(samples) * max(busy_s, nodes["opens_s"].max()) / (samples - 1)
    rows = np.minimum(departures_s.searchsorted(times_s), len(departures_s) - 1)
    return between(places, np.minimum(durations_s[rows], FAR_S).mean(axis=0))
