"""The rules of one leg: the drive, its breaks, the wait, and the price of being late."""

import math

import numpy as np

from nextleg.compiled import inlined
from nextleg.routing.search.model import Model, Travel

_ROUNDING_S = 1e-7
_LATE_BREAK_RATE = 100.0
"""A break is the law, so any stop is let slip before it is."""
_LOGISTIC_SCALE = 1.702
"""Brings the logistic curve within 0.01 of the normal distribution."""
_SAFE_SCORE = -7.0


@inlined
def bracket(travel: Travel, leave_s: float) -> tuple[int, float]:
    """The last departure by `leave_s`, and how far `leave_s` is towards the next."""
    departures_s = travel.departures_s
    last = len(departures_s) - 1
    if not leave_s < departures_s[last]:
        return last, 0.0
    if leave_s <= departures_s[0]:
        return 0, 0.0
    scaled: float = (leave_s - departures_s[0]) * travel.buckets_per_s
    bucket = int(scaled)
    if len(travel.buckets) == 0:
        return min(bucket, last - 1), scaled - min(bucket, last - 1)
    low, high = travel.buckets[bucket], travel.buckets[bucket + 1]
    while low < high:
        middle = (low + high + 1) >> 1
        if departures_s[middle] <= leave_s:
            low = middle
        else:
            high = middle - 1
    return low, (leave_s - departures_s[low]) / (departures_s[low + 1] - departures_s[low])


@inlined
def travel_s(model: Model, origin: int, target: int, leave_s: float) -> float:
    here, there = model.nodes[origin]["place"], model.nodes[target]["place"]
    if here == there or here < 0 or there < 0:
        return 0.0
    departure, share = bracket(model.travel, leave_s)
    # Unsigned indices spare the check for negative ones.
    row, column = np.uint64(here), np.uint64(there)
    before_s: float = model.travel.durations_s[np.uint64(departure), row, column]
    if share <= 0 or before_s == math.inf:
        return before_s
    after_s: float = model.travel.durations_s[np.uint64(departure + 1), row, column]
    return before_s + share * (after_s - before_s)


@inlined
def admitted_s(model: Model, node: int, arrival_s: float) -> float:
    """When work can start: in the first window that has not closed, or at once if all have."""
    window = model.nodes[node]["first_window"]
    while window < model.nodes[node]["last_window"]:
        if arrival_s <= model.windows_s[window, 1] + _ROUNDING_S:
            break
        window += 1
    opens_s: float = model.windows_s[window, 0]
    return opens_s if opens_s > arrival_s else arrival_s


@inlined
def lateness(model: Model, node: int, arrival_s: float) -> float:
    """The cost of the probability of missing the last window, and of the expected delay."""
    over_s: float = arrival_s - model.nodes[node]["closes_s"]
    scale_s: float = model.nodes[node]["spread_s"] * (1 / _LOGISTIC_SCALE)
    if over_s <= _SAFE_SCORE * scale_s + _ROUNDING_S:
        return 0.0
    if over_s >= -_SAFE_SCORE * scale_s:
        return model.late_stop_s + model.late_rate * over_s
    odds = math.exp(over_s / scale_s)
    return model.late_stop_s * odds / (1 + odds) + model.late_rate * scale_s * math.log(1 + odds)


@inlined
def drive_with_breaks(
    model: Model, origin: int, target: int, leave_s: float, taken: int, until: int
) -> tuple[float, float, float, float]:
    """Drive a leg with breaks `taken:until`, each as soon as it is allowed, wherever that is.

    Returns the arrival, the driving, the cost of late breaks, and the last break's start.
    """
    clock_s, driven_s, late, rest_s = leave_s, 0.0, 0.0, leave_s
    left_s = travel_s(model, origin, target, clock_s)
    for pause in range(model.visits + 2 + taken, model.visits + 2 + until):
        rest_s = admitted_s(model, pause, clock_s)
        if rest_s > model.nodes[pause]["closes_s"] + _ROUNDING_S:
            late += _LATE_BREAK_RATE * (rest_s - model.nodes[pause]["closes_s"])
            late += 2 * model.late_stop_s
        run_s = min(left_s, rest_s - clock_s)
        driven_s += run_s
        clock_s = rest_s + model.nodes[pause]["service_s"]
        left_s = left_s - run_s if driven_s > 0 else travel_s(model, origin, target, clock_s)
    return clock_s + left_s, driven_s + left_s, late, rest_s


@inlined
def serve(model: Model, origin: int, target: int, arrival_s: float) -> tuple[float, float, float]:
    """The wait, the time of leaving, and the cost of lateness."""
    node, start_s = model.nodes[target], admitted_s(model, target, arrival_s)
    wait_s, late = start_s - arrival_s, lateness(model, target, arrival_s)
    if model.hard and 0 < late < math.inf:
        # Only a tour on its way to feasibility is late here. It goes on as if it had been on
        # time, so that one late stop is not charged again at every later one.
        start_s = node["closes_s"]
    if model.nodes[origin]["place"] != node["place"]:
        start_s += node["setup_s"]
    return wait_s, start_s + node["service_s"], late


@inlined
def may_finish(model: Model, taken: int, finish_s: float) -> bool:
    """A live tour may end before a break falls due. A solved one holds all its breaks."""
    if taken == model.pauses:
        return True
    return not model.hard and finish_s <= model.nodes[model.visits + 2 + taken]["closes_s"]
