"""A problem as flat arrays for the kernels.

Nodes are numbered: the visits, the start, the end, then the breaks. Times count from the start.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.problem import Costs, Problem, TravelTimes, Windows

NOWHERE = -1
"""The place of an open start or end, and the partner of a visit that has none."""

NODE = np.dtype(
    [
        ("place", np.int64),
        ("first_window", np.int64),
        ("last_window", np.int64),
        ("pickup", np.int64),
        ("delivery", np.int64),
        ("opens_s", np.float64),
        ("closes_s", np.float64),
        ("service_s", np.float64),
        ("setup_s", np.float64),
        ("spread_s", np.float64),
        ("worth", np.float64),
    ]
)
Records = np.ndarray[tuple[int], np.dtype[np.void]]

_MOST_BUCKETS = 4096


class Travel(NamedTuple):
    departures_s: Floats
    durations_s: Floats
    buckets: Longs
    """The last departure at or before each of a row of evenly spaced times."""
    buckets_per_s: float


class Loads(NamedTuple):
    """Per kind of capacity, and only for the kinds that could overflow."""

    room: Floats
    at_start: Floats
    """[node, kind]"""
    change: Floats


class Model(NamedTuple):
    travel: Travel
    nodes: Records
    windows_s: Floats
    loads: Loads
    visits: int
    pauses: int
    fixed: int
    paired: bool
    hard: bool
    late_stop_s: float
    late_rate: float


class Weights(NamedTuple):
    """How a tour's figures add up to its cost."""

    driving: float
    duration: float
    lateness: float
    lateness_limit: float


EARLIEST_FINISH = Weights(driving=1e-8, duration=1.0, lateness=1.0, lateness_limit=0.0)


def goal_of(problem: Problem) -> Weights:
    if problem.costs is None:
        return EARLIEST_FINISH
    return Weights(float(problem.costs.driving), float(problem.costs.duration), 1.0, math.inf)


def build_model(problem: Problem) -> Model:
    costs = problem.costs or Costs(late_rate=1.0)
    nodes, windows_s = _nodes(problem, costs)
    return Model(
        travel=_travel(problem.travel, problem.start_s),
        nodes=nodes,
        windows_s=windows_s,
        loads=_loads(problem),
        visits=len(problem.visits),
        pauses=len(problem.pauses),
        fixed=int(problem.fixed_count),
        paired=any(visit.after is not None for visit in problem.visits),
        hard=problem.costs is None,
        late_stop_s=float(costs.late_stop_s),
        late_rate=float(costs.late_rate),
    )


def _travel(travel: TravelTimes, start_s: float) -> Travel:
    departures_s = np.asarray(travel.departures_s, dtype=np.float64) - start_s
    # Always read-only, so that one compiled signature takes any caller's array uncopied.
    durations_s = np.ascontiguousarray(travel.durations_s, dtype=np.float64).view()
    durations_s.flags.writeable = False
    count = min(4 * len(departures_s), _MOST_BUCKETS)
    width_s = float(departures_s[-1] - departures_s[0]) / count or 1.0
    edges_s = departures_s[0] + width_s * np.arange(count + 2)
    buckets = np.searchsorted(departures_s, edges_s, side="right") - 1
    return Travel(departures_s, durations_s, buckets, 1 / width_s)


def _nodes(problem: Problem, costs: Costs) -> tuple[Records, Floats]:
    rows: list[tuple[float, ...]] = []
    windows_s: list[tuple[float, float]] = []

    def add(place: int | None, windows: Windows, *figures: float) -> None:
        first = len(windows_s)
        for opens_s, closes_s in windows or ((-math.inf, math.inf),):
            windows_s.append((opens_s - problem.start_s, closes_s - problem.start_s))
        links = (NOWHERE if place is None else place, first, len(windows_s) - 1, NOWHERE, NOWHERE)
        rows.append((*links, windows_s[first][0], windows_s[-1][1], *figures))

    for visit in problem.visits:
        spread_s = visit.spread_s if problem.costs else 0.0
        worth = 1 + visit.priority * (len(problem.visits) + 1)
        add(visit.place, visit.windows, visit.service_s, visit.setup_s, spread_s, worth)
    add(problem.start_place, (), 0, 0, 0, 0)
    add(problem.end_place, ((-math.inf, problem.shift_end_s),), 0, 0, costs.shift_spread_s, 0)
    for pause in problem.pauses:
        add(None, pause.windows, pause.duration_s, 0, 0, 0)

    nodes = np.array(rows, dtype=NODE)
    for number, visit in enumerate(problem.visits):
        if visit.after is not None:
            nodes["pickup"][number] = visit.after
            nodes["delivery"][visit.after] = number
    return nodes, np.array(windows_s, dtype=np.float64)


def _loads(problem: Problem) -> Loads:
    kinds = len(problem.capacity)
    room = np.array(problem.capacity, dtype=np.float64) - amounts([problem.load], kinds)[0]
    at_start = amounts([*(visit.loaded_at_start for visit in problem.visits), (), ()], kinds)
    change = amounts([*(visit.load_change for visit in problem.visits), (), ()], kinds)
    binding = at_start.sum(axis=0) + change.clip(min=0).sum(axis=0) > room.clip(min=0)
    slack = 1e-9  # Sums of fractions may overshoot a capacity that they fill exactly.
    return Loads(
        room[binding] + slack, at_start.compress(binding, axis=1), change.compress(binding, axis=1)
    )


def amounts(rows: Sequence[tuple[float, ...]], kinds: int) -> Floats:
    """[row, kind], with 0 for the kinds that a row leaves out."""
    padded = [(*row, *(0.0,) * kinds)[:kinds] for row in rows]
    return np.array(padded, dtype=np.float64).reshape(len(rows), kinds)
