"""A static picture of the problem, to guess in constant time which changes are worth timing."""

from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.model import NOWHERE, Model

_NEIGHBOURS = 10
_MOST_SAMPLES = 16
_MOST_CELLS = 100_000
FAR_S = 1e9
"""Stands for no road, so that sums and differences stay finite."""


class Sketch(NamedTuple):
    typical_s: Floats
    """[from node, to node], averaged over the hours of the tour."""
    neighbours: Longs
    """The likeliest next nodes of each node, likeliest first."""
    scale_s: float
    """The length of a short leg."""


def sketch_of(model: Model) -> Sketch:
    typical_s = _typical_s(model)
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


def between_nodes(model: Model, matrix: Floats) -> Floats:
    """A matrix over places as one over the visits, the start and the end."""
    places = model.nodes["place"][: model.visits + 2]
    gathered: Floats = matrix.take(places[:, None] * len(matrix) + places, mode="clip")
    gathered[places[:, None] == places] = 0
    gathered[places == NOWHERE] = 0
    gathered[:, places == NOWHERE] = 0
    return gathered


def _typical_s(model: Model) -> Floats:
    departures_s, durations_s = model.travel.departures_s, model.travel.durations_s
    first = max(0, int(np.searchsorted(departures_s, 0, side="right")) - 1)
    total_s = between_nodes(model, durations_s[first]).clip(max=FAR_S)
    samples = min(_MOST_SAMPLES, len(departures_s) - first, _MOST_CELLS // total_s.size)
    if samples <= 1:
        return total_s
    times_s = np.arange(1, samples) * _rough_duration_s(model, total_s) / (samples - 1)
    rows = np.searchsorted(departures_s, times_s).clip(max=len(departures_s) - 1)
    places = model.nodes["place"][: model.visits + 2]
    later_s = durations_s[rows[:, None, None], places[:, None], places].clip(max=FAR_S)
    total_s += np.where(total_s > 0, later_s.sum(axis=0), 0)
    return total_s / samples


def _rough_duration_s(model: Model, legs_s: Floats) -> float:
    nodes = model.nodes[: model.visits + 2]
    shortest_s = np.where(legs_s > 0, legs_s, FAR_S).min(axis=1)
    busy_s = 2 * shortest_s[shortest_s < FAR_S].sum() + nodes["service_s"].sum()
    return float(min(max(busy_s, nodes["opens_s"].max()), nodes["closes_s"][-1]))
