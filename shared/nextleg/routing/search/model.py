"""A problem as flat arrays for the kernels.

Nodes are numbered: the visits, the start, the end, then the breaks. Times count from the start.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextleg.arrays import Floats, Longs
from nextleg.routing.search.problem import Costs, Problem, TravelTimes, Visit, Windows

NOWHERE = -1
"""The place of an open start or end, and the partner of a visit that has none."""

NODE = np.dtype(
    [
        ("place", np.int64),
        ("row", np.int64),
        ("first_window", np.int64),
        ("last_window", np.int64),
        ("opens_s", np.float64),
        ("closes_s", np.float64),
        ("pickup", np.int64),
        ("delivery", np.int64),
        ("service_s", np.float64),
        ("setup_s", np.float64),
        ("spread_s", np.float64),
        ("worth", np.float64),
    ]
)
STEP = np.dtype(
    [
        ("node", np.int64),
        ("taken", np.int64),
        ("wait_s", np.float64),
        ("leave_s", np.float64),
        ("driven_s", np.float64),
        ("late", np.float64),
    ]
)
"""A position in a tour. Breaks taken, driving and lateness are totals since the start."""
Records = NDArray[np.void]

OVERTIME_RATE = 2
"""What a second of overtime costs, in seconds of driving."""

_MOST_BUCKETS = 8192
_ANY_TIME = ((-math.inf, math.inf),)


class Travel(NamedTuple):
    departures_s: Floats
    durations_s: Floats
    buckets: Longs
    """The last departure by each of a row of evenly spaced times. Empty if they are the same."""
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
    options: Records
    """Working room, a STEP for each position and number of breaks taken."""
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
    day_end_s: float = math.inf
    """Time beyond this is overtime."""


EARLIEST_FINISH = Weights(driving=1e-8, duration=1.0, lateness=1.0, lateness_limit=0.0)


def goal_of(problem: Problem) -> Weights:
    if problem.costs is None:
        return EARLIEST_FINISH
    return Weights(float(problem.costs.driving), float(problem.costs.duration), 1.0, math.inf)


def build_model(problem: Problem) -> Model:
    costs = problem.costs or Costs(late_rate=1.0)
    table = NodeTable(problem.visits, problem.start_s, soft=problem.costs is not None)
    table.add_truck(problem, costs.shift_spread_s)
    return Model(
        travel=pack_travel(problem.travel, problem.start_s),
        nodes=table.nodes(),
        windows_s=table.windows_s(),
        loads=_binding_loads(problem),
        options=new_options(len(problem.visits), len(problem.pauses)),
        visits=len(problem.visits),
        pauses=len(problem.pauses),
        fixed=int(problem.fixed_count),
        paired=any(visit.after is not None for visit in problem.visits),
        hard=problem.costs is None,
        late_stop_s=float(costs.late_stop_s),
        late_rate=float(costs.late_rate),
    )


def has_windows(model: Model) -> bool:
    visits = model.nodes[: model.visits]
    return bool((visits["opens_s"] > 0).any() or (visits["closes_s"] < math.inf).any())


def new_options(visits: int, pauses: int) -> Records:
    return np.zeros((visits + 2) * (pauses + 1) if pauses else 0, dtype=STEP)


def pack_travel(travel: TravelTimes, start_s: float) -> Travel:
    departures_s = np.asarray(travel.departures_s, dtype=np.float64) - start_s
    # Always read-only, so that one compiled signature takes any caller's array uncopied.
    durations_s = np.ascontiguousarray(travel.durations_s, dtype=np.float64).view()
    durations_s.flags.writeable = False
    return Travel(departures_s, durations_s, *_buckets(departures_s))


def _buckets(departures_s: Floats) -> tuple[Longs, float]:
    gaps_s = departures_s[1:] - departures_s[:-1]
    span_s = float(departures_s[-1] - departures_s[0])
    if not span_s or gaps_s.max() - gaps_s.min() <= 1e-10 * gaps_s[0]:
        return np.zeros(0, dtype=np.int64), len(gaps_s) / span_s if span_s else 0.0
    count = min(4 * len(departures_s), _MOST_BUCKETS)
    edges_s = departures_s[0] + span_s / count * np.arange(count + 2)
    return departures_s.searchsorted(edges_s, side="right") - 1, count / span_s


class NodeTable:
    """Collects visits, and after them the start, end and breaks of one or more trucks."""

    def __init__(self, visits: Sequence[Visit], origin_s: float, soft: bool) -> None:
        self._origin_s = origin_s
        self._rows: list[tuple[float, ...]] = []
        self._bounds_s: list[float] = []
        deliveries = {visit.after: number for number, visit in enumerate(visits)}
        for number, visit in enumerate(visits):
            pickup = NOWHERE if visit.after is None else visit.after
            worth = 1 + visit.priority * (len(visits) + 1)
            figures = (visit.service_s, visit.setup_s, visit.spread_s if soft else 0, worth)
            self._add(
                visit.place, visit.windows, (pickup, deliveries.get(number, NOWHERE), *figures)
            )

    def add_truck(self, truck: Problem, shift_spread_s: float = 0.0) -> range:
        first = len(self._rows)
        shift = ((-math.inf, truck.shift_end_s),)
        self._add(truck.start_place, (), (NOWHERE, NOWHERE, 0, 0, 0, 0))
        self._add(truck.end_place, shift, (NOWHERE, NOWHERE, 0, 0, shift_spread_s, 0))
        for pause in truck.pauses:
            self._add(None, pause.windows, (NOWHERE, NOWHERE, pause.duration_s, 0, 0, 0))
        return range(first, len(self._rows))

    def nodes(self) -> Records:
        return np.array(self._rows, dtype=NODE)

    def windows_s(self) -> Floats:
        return np.array(self._bounds_s, dtype=np.float64).reshape(-1, 2) - self._origin_s

    def _add(self, place: int | None, windows: Windows, rest: tuple[float, ...]) -> None:
        windows = windows or _ANY_TIME
        first = len(self._bounds_s) // 2
        for window in windows:
            self._bounds_s += window
        where = (NOWHERE if place is None else place, len(self._rows))
        span_s = (windows[0][0] - self._origin_s, windows[-1][1] - self._origin_s)
        self._rows.append((*where, first, first + len(windows) - 1, *span_s, *rest))


def loads_of(visits: Sequence[Visit], room: Floats) -> Loads:
    kinds = len(room)
    return Loads(
        room=room,
        at_start=amounts([*(visit.loaded_at_start for visit in visits), (), ()], kinds),
        change=amounts([*(visit.load_change for visit in visits), (), ()], kinds),
    )


def room_of(capacity: tuple[float, ...], load: tuple[float, ...]) -> Floats:
    # Sums of fractions may overshoot a capacity that they fill exactly.
    most, aboard = amounts([capacity, load], len(capacity))
    room: Floats = most - aboard + 1e-9
    return room


def _binding_loads(problem: Problem) -> Loads:
    room, at_start, change = loads_of(problem.visits, room_of(problem.capacity, problem.load))
    binding = (at_start + np.maximum(change, 0)).sum(axis=0) > np.maximum(room, 0)
    return Loads(room[binding], at_start.compress(binding, 1), change.compress(binding, 1))


def amounts(rows: Sequence[tuple[float, ...]], kinds: int) -> Floats:
    """[row, kind], with 0 for the kinds that a row leaves out."""
    if not kinds:
        return np.zeros((len(rows), 0))
    padded = [(*row, *(0.0,) * kinds)[:kinds] for row in rows]
    return np.array(padded, dtype=np.float64).reshape(len(rows), kinds)
