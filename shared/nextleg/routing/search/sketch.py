"""A static picture of the problem, to guess in constant time which changes are worth timing."""

from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.model import NOWHERE, Model, Records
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
    """The length of a short leg."""


def sketch_of(model: Model, typical_s: Floats) -> Sketch:
    nodes = model.nodes[: model.visits + 2]
    apart_s = typical_s.copy()
    if (nodes["opens_s"] > 0).any() or np.isfinite(nodes["closes_s"][:-1]).any():
        # Two stops follow each other badly if that means a long wait, or being late.
        opens_s, closes_s = nodes["opens_s"].clip(0, FAR_S), nodes["closes_s"].clip(0, FAR_S)
        onward_s = typical_s + nodes["service_s"][:, None]
        apart_s += 0.2 * (opens_s - closes_s[:, None] - onward_s).clip(min=0)
        apart_s += (opens_s[:, None] + onward_s - closes_s).clip(min=0)
    np.fill_diagonal(apart_s, np.inf)
    apart_s[:, model.visits] = np.inf

    count = max(1, min(_NEIGHBOURS, model.visits))
    rows = np.arange(len(nodes))[:, None]
    nearest = np.argpartition(apart_s, count - 1, axis=1)[:, :count]
    nearest = nearest[rows, np.argsort(apart_s[rows, nearest], axis=1)]
    short_s = np.sort(typical_s[rows, nearest[:, :5]], axis=None)
    short_s = short_s[(short_s > 0) & (short_s < FAR_S)]
    scale_s = float(short_s[len(short_s) // 2]) if len(short_s) else 1.0
    return Sketch(typical_s, np.ascontiguousarray(nearest), scale_s)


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
