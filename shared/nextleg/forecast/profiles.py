"""Each arc's usual travel time through a working day and a day off, and its spread."""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from nextleg.arrays import Floats, Floats32, Ints, Longs
from nextleg.forecast.days import SLOTS, STEPS_PER_DAY
from nextleg.forecast.parameters import (
    ARC,
    CELL,
    GUESS_DOUBT,
    GUESS_SPREAD,
    ROUTINE_DELAY_S,
    SHARED_COLUMN,
    Profiles,
)
from nextleg.forecast.rows import Rows
from nextleg.network.graph import Network

_OWN_PROFILE_READINGS = 100
_HALF_LIFE_DAYS = 21
_LEAST_WEIGHT = 0.05
_BODY_RATIO = 3.0
"""A reading counts in the profile up to this many times what is typical."""
_TAIL_RATIO = 17.0
"""It counts in the tail up to this many times that limit."""
_TAIL_WEIGHT = 2.0
"""A tail is estimated from few readings, and planners seek out the arcs where it came out low."""
_SHAPE_SMOOTHING = ((10.0, 0.5), (2.0, 3.0))
_SPREAD_SMOOTHING = ((14.0, 20.0),)
"""Passes from coarse to fine: a width in steps, and how many readings the pass before is worth."""
_LEAST_SPREAD = 0.03
_LARGEST_SQUARE = 1.5**2
_FLOOR, _GUESS_FLOOR = 0.6, 0.25
_KNOWN_DOUBT = 0.02


class _Cells(NamedTuple):
    """Sums readings by slot and column. A reading counts for less the older it is."""

    cell: Longs
    weight: Floats32
    weights: Floats32

    @classmethod
    def of(cls, rows: Rows, column: Ints, columns: int) -> Self:
        cell = rows.slot.astype(np.int64) * columns + column.take(rows.arc)
        age_days = np.maximum(rows.last_step() - rows.step, 0, dtype=np.float32) / STEPS_PER_DAY
        weight = np.maximum(np.exp2(-age_days / _HALF_LIFE_DAYS), _LEAST_WEIGHT)
        weight /= weight.mean()
        weights = np.bincount(cell, weight, SLOTS * columns).reshape(SLOTS, columns)
        return cls(cell, weight, weights.astype(np.float32))

    def total(self, values: Floats32) -> Floats32:
        totals = np.bincount(self.cell, self.weight * values, self.weights.size)
        return totals.astype(np.float32).reshape(self.weights.shape)


def fit_profiles(network: Network, rows: Rows) -> Profiles:
    counts = np.bincount(rows.arc, minlength=network.arc_count)
    own = counts >= _OWN_PROFILE_READINGS
    arcs = np.zeros(network.arc_count, ARC)
    arcs["column"] = np.where(own, np.cumsum(own), SHARED_COLUMN)
    arcs["noise"] = 1
    arcs["days"] = 0.5 + counts / SLOTS
    # Readings of one day are alike, so it takes several to halve the doubt.
    arcs["doubt"] = np.where(own, _KNOWN_DOUBT, GUESS_DOUBT / (1 + counts / 3))
    arcs["usual_s"] = _typical_s(network, rows, counts)
    table = np.zeros((SLOTS, own.sum() + 1), CELL)
    table["shape"], table["spread"] = 1, GUESS_SPREAD
    if len(rows.arc):
        cells = _Cells.of(rows, arcs["column"], table.shape[1])
        usual_s = arcs["usual_s"].take(rows.arc)
        ratio = rows.travel_time_s / usual_s
        typical = _typical_ratio(cells, ratio)
        limit = np.maximum(_BODY_RATIO * typical, typical + ROUTINE_DELAY_S / usual_s)
        arcs["tail_s"] = _TAIL_WEIGHT * arcs["usual_s"] * _tail(rows, ratio, limit, len(arcs))
        _fill(table, cells, np.minimum(ratio, limit, out=ratio))
    quickest = table["shape"].min(axis=0)[arcs["column"]]
    arcs["floor_s"] = arcs["usual_s"] * quickest * np.where(own, _FLOOR, _GUESS_FLOOR)
    return Profiles(arcs, table, np.zeros((0, 0), np.float32))


def _typical_s(network: Network, rows: Rows, counts: Longs) -> Floats:
    """The geometric mean of each arc's readings and of one guess from its free-flow speed."""
    guess = np.log(np.maximum(network.free_flow_s, 0.1))
    totals = np.bincount(rows.arc, np.log(rows.travel_time_s), network.arc_count)
    if (seen := counts > 0).any():
        # Quicker roads elsewhere say little: feeds cover the main roads.
        slower = np.median(totals[seen] / counts[seen] - guess[seen])
        guess += np.clip(slower, 0, np.log(2)) * seen.sum() / (seen.sum() + 10)
    return np.asarray(np.exp((totals + guess) / (counts + 1)))


def _typical_ratio(cells: _Cells, ratio: Floats32) -> Floats32:
    """For each reading, the geometric mean of those at about its time of day."""
    logs = _smooth(cells.total(np.log(ratio)), 4) / (_smooth(cells.weights, 4) + 0.5)
    return np.asarray(np.exp(logs).take(cells.cell))


def _tail(rows: Rows, ratio: Floats32, limit: Floats32, arc_count: int) -> Floats:
    """Each arc's excess over the body of its readings, as a mean over time.

    Huge delays come when a road reports rarely, so a mean over readings would miss most of it.
    The arc's single largest is left out: it may be a slip.
    """
    over = np.flatnonzero(ratio > limit)
    excess = np.minimum(ratio[over], _TAIL_RATIO * limit[over]) - limit[over]
    excess *= rows.span_s[over]
    largest = np.zeros(arc_count)
    np.maximum.at(largest, rows.arc[over], excess)
    total = np.bincount(rows.arc[over], excess, arc_count) - largest
    return np.asarray(total / np.maximum(np.bincount(rows.arc, rows.span_s, arc_count), 1))


def _fill(table: np.ndarray, cells: _Cells, ratio: Floats32) -> None:
    shape = _fit_cells(cells.total(ratio), cells.weights, _SHAPE_SMOOTHING)
    squares = np.minimum((ratio / shape.take(cells.cell) - 1) ** 2, _LARGEST_SQUARE)
    squares += _LEAST_SPREAD**2
    spread = np.sqrt(_fit_cells(cells.total(squares), cells.weights, _SPREAD_SMOOTHING))
    spread[:, SHARED_COLUMN] = GUESS_SPREAD
    # At a time or on a kind of day that history has never seen, the shape is a guess as well.
    unseen = _smooth(cells.weights.sum(axis=1, keepdims=True), 6) == 0
    table["shape"], table["spread"] = shape, shape * np.hypot(spread, unseen * GUESS_SPREAD / 2)


def _fit_cells(
    totals: Floats32, weights: Floats32, passes: tuple[tuple[float, float], ...]
) -> Floats32:
    """Means by slot and column: the city's pattern, bent by each column as far as its data go."""
    overall = totals.sum() / weights.sum()
    means = (totals.sum(axis=0) + overall) / (weights.sum(axis=0) + 1)
    seen, expected = totals.sum(axis=1, keepdims=True), (weights * means).sum(axis=1, keepdims=True)
    fitted = means * (_smooth(seen, 1.5) + 3 * overall) / (_smooth(expected, 1.5) + 3 * overall)
    for width, worth in passes:
        prior = np.float32(worth) * means
        fitted *= (_smooth(totals, width) + prior) / (_smooth(weights * fitted, width) + prior)
    return np.asarray(fitted)


def _smooth(cells: Floats32, width: float) -> Floats32:
    """Blur along each kind of day, round midnight too."""
    by_day = cells.reshape(-1, STEPS_PER_DAY, cells.shape[1])
    blurred = gaussian_filter1d(by_day, width, axis=1, mode="wrap", truncate=3)
    return np.asarray(blurred).reshape(cells.shape)


def profile_and_spread_s(profiles: Profiles, rows: Rows) -> tuple[Floats32, Floats32]:
    cells = profiles.table[rows.slot, profiles.arcs["column"].take(rows.arc)]
    usual_s = profiles.arcs["usual_s"].take(rows.arc)
    return usual_s * cells["shape"], usual_s * cells["spread"]
