"""Each arc's usual travel time through a working day and a day off, and its spread."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from nextleg.arrays import Bools, Floats, Floats32, Ints
from nextleg.forecast.days import SLOTS, STEPS_PER_DAY, Calendar, reading_steps
from nextleg.forecast.parameters import (
    ARC,
    CELL,
    GUESS_DOUBT,
    GUESS_SPREAD,
    SHARED_COLUMN,
    Profiles,
)
from nextleg.network.graph import Network
from nextleg.network.readings import Readings

_OWN_PROFILE_READINGS = 100
_HALF_LIFE_DAYS = 21
_LARGEST_RATIO = 6.0
"""A reading counts for at most this many times what is typical in its slot."""
_SHAPE_SMOOTHING = ((10.0, 0.5), (2.0, 3.0))
_SPREAD_SMOOTHING = ((8.0, 2.0),)
"""Passes from coarse to fine: a width in steps, and how many readings the pass before is worth."""
_LEAST_SPREAD = 0.03
_LARGEST_SQUARE = 1.5**2
_FLOOR, _GUESS_FLOOR = 0.6, 0.25
_KNOWN_DOUBT = 0.02


class Rows(NamedTuple):
    """Readings of history, placed in time."""

    arc: Ints
    step: Ints
    slot: NDArray[np.int16]
    travel_time_s: Floats32
    samples: Floats32

    @classmethod
    def of(cls, history: Readings, calendar: Calendar) -> Self:
        steps = reading_steps(history.time_s)
        return cls(
            history.arc, steps, calendar.slots(steps), history.travel_time_s, history.samples
        )

    def where(self, wanted: Bools) -> Self:
        columns: list[Any] = [*self] if wanted.all() else [column[wanted] for column in self]
        return type(self)(*columns)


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
    table = _fit_table(rows, arcs, columns=int(own.sum()) + 1)
    quickest = table["shape"].min(axis=0)[arcs["column"]]
    arcs["floor_s"] = arcs["usual_s"] * quickest * np.where(own, _FLOOR, _GUESS_FLOOR)
    return Profiles(arcs, table, np.zeros((0, 0), np.float32))


def _typical_s(network: Network, rows: Rows, counts: np.ndarray) -> Floats:
    """The geometric mean of each arc's readings and of one guess from its free-flow speed."""
    guess = np.log(np.maximum(network.free_flow_s, 0.1))
    totals = np.bincount(rows.arc, np.log(rows.travel_time_s), network.arc_count)
    if (seen := counts > 0).any():
        # Quicker roads elsewhere say little: feeds cover the main roads.
        slower = np.median(totals[seen] / counts[seen] - guess[seen])
        guess += np.clip(slower, 0, np.log(2)) * seen.sum() / (seen.sum() + 10)
    return np.asarray(np.exp((totals + guess) / (counts + 1)))


def _fit_table(rows: Rows, arcs: np.ndarray, columns: int) -> np.ndarray:
    table = np.zeros((SLOTS, columns), CELL)
    table["shape"], table["spread"] = 1, GUESS_SPREAD
    if not len(rows.arc):
        return table
    cell = rows.slot.astype(np.intp) * columns + arcs["column"].take(rows.arc)
    weight = np.exp2((rows.step - rows.step.max()) / np.float32(_HALF_LIFE_DAYS * STEPS_PER_DAY))
    weight = np.maximum(weight, 0.05, out=weight)
    weight /= weight.mean()

    def total(values: np.ndarray) -> Floats32:
        totals = np.bincount(cell, values, SLOTS * columns)
        return totals.astype(np.float32).reshape(SLOTS, columns)

    weights = total(weight)
    ratio = rows.travel_time_s / arcs["usual_s"].take(rows.arc)
    typical = np.exp(_smooth(total(weight * np.log(ratio)), 4) / (_smooth(weights, 4) + 0.5))
    ratio = np.minimum(ratio, _LARGEST_RATIO * typical.take(cell), out=ratio)
    shape = _fit_cells(total(weight * ratio), weights, _SHAPE_SMOOTHING)

    squares = np.minimum((ratio / shape.take(cell) - 1) ** 2, _LARGEST_SQUARE)
    variance = _fit_cells(
        total(weight * squares) + weights * _LEAST_SPREAD**2, weights, _SPREAD_SMOOTHING
    )
    spread = np.sqrt(variance)
    spread[:, SHARED_COLUMN] = GUESS_SPREAD
    # Where no such day has been seen, the shape is a guess as well.
    unseen = _smooth(weights.sum(axis=1, keepdims=True), 6) == 0
    table["shape"], table["spread"] = shape, shape * np.hypot(spread, unseen * GUESS_SPREAD / 2)
    return table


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
