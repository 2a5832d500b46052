"""Dynamic programming over (visits made, last visit, breaks taken), a layer per visit.

A state keeps every label that no other beats in both time and cost. Labels that cannot beat a
known tour are dropped. The result is exact unless a layer had to be cut to the beam's width.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Ints, Longs
from nextleg.routing.search.budget import Budget
from nextleg.routing.search.lean import inlined, kernel, step
from nextleg.routing.search.legs import advance, lateness, may_finish
from nextleg.routing.search.model import NOWHERE, Model, Records, Weights
from nextleg.routing.search.sketch import FAR_S, Sketch, between

MOST_VISITS = 62
"""A set of visits is the bits of one integer."""
_URGENT = 4
"""How many of the nearest deadlines each label is checked against."""

LABEL = np.dtype(
    [
        ("made", np.int64),
        ("time_s", np.float64),
        ("cost", np.float64),
        ("promise", np.float64),
        ("parent", np.int32),
        ("rival", np.int32),
        ("node", np.int32),
        ("taken", np.int32),
    ]
)


class Outlook(NamedTuple):
    """What is known of the rest of a tour before it is planned."""

    soonest_s: Floats
    """[from, to]: no way between two nodes is quicker."""
    enter_s: Floats
    leave_s: Floats
    """No leg is quicker than `leave_s` of its origin plus `enter_s` of its target."""
    usual_s: Floats
    """The driving that each visit is likely to add."""
    by_deadline: Longs
    left: Longs
    """Working room."""


class Rules(NamedTuple):
    weights: Weights
    ceiling: float
    """The cost to beat."""
    serve_all: bool


class Layer(NamedTuple):
    labels: Records
    slots: Ints
    """A hash table of the newest label of each state."""


class Outcome(NamedTuple):
    order: tuple[int, ...] | None
    """None when no tour is below the ceiling."""
    exact: bool


def outlook_of(model: Model, sketch: Sketch, least_s: Floats) -> Outlook:
    start, end = model.visits, model.visits + 1
    soonest_s = between(model.nodes["place"][: end + 1], least_s).clip(max=FAR_S)
    soonest_s[:, start] = soonest_s[end] = FAR_S
    np.fill_diagonal(soonest_s, FAR_S)
    soonest_s[start, end] = FAR_S
    enter_s = soonest_s.min(axis=0)
    enter_s[start] = 0
    leave_s = (soonest_s - enter_s).min(axis=1)
    for via in range(model.visits):
        np.minimum(soonest_s, soonest_s[:, via, None] + soonest_s[via], out=soonest_s)

    typical_s = sketch.typical_s[:start, :start] + np.diag(np.full(start, FAR_S))
    usual_s = (np.sort(typical_s, axis=0)[:2].sum(0) + np.sort(typical_s, axis=1)[:, :2].sum(1)) / 4
    by_deadline = np.argsort(model.nodes["closes_s"][:start], kind="stable")
    return Outlook(soonest_s, enter_s, leave_s, usual_s, by_deadline, by_deadline.copy())


def run_programme(
    model: Model, outlook: Outlook, rules: Rules, width: Callable[[int], int], budget: Budget
) -> Outcome:
    """`width(visits left)` is the most labels that may be extended at that depth."""
    labels = np.zeros(1, dtype=LABEL)
    labels["node"] = model.visits
    layers: list[Records] = []
    exact, best, ending = True, (-math.inf, 0.0), (NOWHERE, NOWHERE)
    for left in range(model.visits, -1, -1):
        most = width(left)
        if len(labels) > most:
            exact = False
            labels = labels.take(np.argpartition(labels["promise"], most)[:most])
        if not len(labels):
            break
        layers.append(labels)
        if left == 0 or not (rules.serve_all or len(layers) <= model.fixed):
            index, worth, cost = _best_ending(model, rules, labels)
            if index != NOWHERE and (worth, -cost) > best:
                best, ending = (worth, -cost), (len(layers), index)
        room = len(labels) * left * (model.pauses + 1)
        layer = Layer(np.empty(room, LABEL), np.full(2 << room.bit_length(), NOWHERE, np.int32))
        count = _extend(model, outlook, rules, labels, layer)
        budget.spend(3 * room + 2000)
        labels = layer.labels[:count].copy()
    return Outcome(_trace(layers, *ending), exact)


def _trace(layers: list[Records], depth: int, index: int) -> tuple[int, ...] | None:
    if index == NOWHERE:
        return None
    order = []
    for labels in reversed(layers[1:depth]):
        order.append(int(labels["node"][index]))
        index = labels["parent"][index]
    return tuple(reversed(order))


@kernel
def _best_ending(model: Model, rules: Rules, labels: Records) -> tuple[int, float, float]:
    """The label that is best to drive home from: its index, its worth and its whole cost."""
    weights = rules.weights
    best, most, least = NOWHERE, -math.inf, math.inf
    for index in range(len(labels)):
        label = labels[index]
        worth = 0.0
        for node in range(model.visits):
            if label["made"] >> node & 1:
                delivery = model.nodes[node]["delivery"]
                owed = delivery != NOWHERE and not label["made"] >> delivery & 1
                worth += -math.inf if owed and node >= model.fixed else model.nodes[node]["worth"]
        origin, taken = np.int64(label["node"]), np.int64(label["taken"])
        for until in range(taken, model.pauses + 1):
            time_s, drive_s, late = advance(
                model, origin, model.visits + 1, label["time_s"], taken, until
            )
            cost = label["cost"] + weights.driving * drive_s + late + weights.duration * time_s
            allowed = late <= weights.lateness_limit and may_finish(model, until, time_s)
            better = worth > most or (worth == most > -math.inf and cost < least)
            if allowed and better and cost < rules.ceiling:
                best, most, least = index, worth, cost
    return best, most, least


@kernel
def _extend(model: Model, outlook: Outlook, rules: Rules, parents: Records, layer: Layer) -> int:
    """Fill the layer with each parent's children. Returns how many there are."""
    weights, count = rules.weights, 0
    rate = weights.driving + weights.duration
    for index in range(len(parents)):
        parent = parents[index]
        origin, taken = np.int64(parent["node"]), np.int64(parent["taken"])
        left, floor, likely = 0, rate * outlook.enter_s[model.visits + 1], 0.0
        for node in outlook.by_deadline:
            if not parent["made"] >> node & 1:
                outlook.left[left] = node
                left += 1
                floor += _floor(model, outlook, weights, node) + rate * outlook.leave_s[node]
                likely += rate * outlook.usual_s[node] + model.nodes[node]["service_s"]
        for rank in range(left):
            node = outlook.left[rank]
            if not _may_follow(model, rules, parent["made"], model.visits - left, node):
                continue
            for until in range(taken, model.pauses + 1):
                time_s, drive_s, late = advance(model, origin, node, parent["time_s"], taken, until)
                if not (late <= weights.lateness_limit and time_s < math.inf):
                    continue
                cost = parent["cost"] + weights.driving * drive_s + late
                sure = cost + weights.duration * time_s
                if rules.serve_all:
                    late = _unavoidable_lateness(model, outlook, left, node, time_s)
                    sure += late
                    bound = sure + floor - _floor(model, outlook, weights, node)
                    if late > weights.lateness_limit or bound >= rules.ceiling:
                        continue
                child = layer.labels[count]
                child["made"], child["node"] = parent["made"] | 1 << node, node
                child["time_s"], child["cost"], child["taken"] = time_s, cost, until
                child["promise"] = sure + likely - 0.5 * rate * outlook.usual_s[node]
                child["promise"] -= model.nodes[node]["service_s"]
                child["parent"] = index
                count += _admit(layer, count)
    return _close_ranks(layer.labels, count)


@inlined
def _floor(model: Model, outlook: Outlook, weights: Weights, node: int) -> float:
    """The least that getting to a visit and serving it can cost."""
    least: float = (weights.driving + weights.duration) * outlook.enter_s[node]
    return least + weights.duration * model.nodes[node]["service_s"]  # type: ignore[no-any-return]


@inlined
def _unavoidable_lateness(
    model: Model, outlook: Outlook, left: int, node: int, time_s: float
) -> float:
    late = lateness(model, model.visits + 1, time_s + outlook.soonest_s[node, model.visits + 1])
    for rank in range(min(left, _URGENT)):
        other = outlook.left[rank]
        if other != node:
            late += lateness(model, other, time_s + outlook.soonest_s[node, other])
    return late


@inlined
def _may_follow(model: Model, rules: Rules, made: int, depth: int, node: int) -> bool:
    pickup = model.nodes[node]["pickup"]
    if (depth < model.fixed and node != depth) or (pickup != NOWHERE and not made >> pickup & 1):
        return False
    return len(model.loads.room) == 0 or _has_room(model, rules, made | 1 << node, node)


@step
def _has_room(model: Model, rules: Rules, made: int, node: int) -> bool:
    """Where visits may be left out, the goods for later ones are unknown, and not counted."""
    room, at_start, change = model.loads
    for kind in range(len(room)):
        loaded = changed = 0.0
        for other in range(model.visits):
            if made >> other & 1:
                changed += change[other, kind]
            if made >> other & 1 or rules.serve_all:
                loaded += at_start[other, kind]
        if loaded > max(room[kind], 0.0):
            return False
        if change[node, kind] > 0 and loaded + changed > room[kind]:
            return False
    return True


@inlined
def _admit(layer: Layer, index: int) -> bool:
    """Enter a new label among its state's rivals, unless one of them is as good."""
    labels, slots = layer
    label = labels[index]
    key = (label["made"] + label["node"] * 0x1234567 + label["taken"] * 0x89ABCDEF1) * (
        0x5851F42D4C957F2D
    )
    slot = (key ^ key >> 32) & (len(slots) - 1)
    while slots[slot] != NOWHERE:
        other = labels[slots[slot]]
        same = other["made"] == label["made"] and other["node"] == label["node"]
        if same and other["taken"] == label["taken"]:
            break
        slot = (slot + 1) & (len(slots) - 1)
    rival = slots[slot]
    while rival != NOWHERE:
        other = labels[rival]
        if other["time_s"] <= label["time_s"] and other["cost"] <= label["cost"] + 1e-12:
            return False
        if label["time_s"] <= other["time_s"] and label["cost"] <= other["cost"] + 1e-12:
            other["promise"] = math.inf
        rival = other["rival"]
    label["rival"] = slots[slot]
    slots[slot] = index
    return True


@step
def _close_ranks(labels: Records, count: int) -> int:
    kept = 0
    for index in range(count):
        if labels[index]["promise"] < math.inf:
            labels[kept] = labels[index]
            kept += 1
    return kept
