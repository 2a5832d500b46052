"""Dynamic programming over (visits made, last visit, breaks taken), a layer per visit.

A state keeps every label that no other beats in both time and cost. Labels that cannot beat a
known tour are dropped. The result is exact unless a layer had to be cut to a beam's width.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Ints
from nextleg.compiled import any_int, inlined, lean_kernel
from nextleg.routing.search.legs import drive_with_breaks, may_finish, serve
from nextleg.routing.search.model import NOWHERE, Model, Records, Weights
from nextleg.routing.search.outlook import Outlook, floor_of_rest, rest_of

MOST_VISITS = 62
"""A set of visits, and the end, are the bits of one integer."""

LABEL = np.dtype(
    [
        ("made", np.int64),
        ("node", np.int64),
        ("taken", np.int64),
        ("time_s", np.float64),
        ("cost", np.float64),
        ("floor", np.float64),
        ("worth", np.float64),
        ("parent", np.int32),
        ("rival", np.int32),
    ]
)
"""`cost` is so far and leaves out the time. No whole tour through a label costs below `floor`."""


class Rules(NamedTuple):
    weights: Weights
    ceiling: float
    """The cost to beat."""
    serve_all: bool


class Outcome(NamedTuple):
    order: tuple[int, ...] | None
    """None when no tour was found below the ceiling."""
    exact: bool


def run_programme(
    model: Model, outlook: Outlook, rules: Rules, narrow: Callable[[Records, int], Records]
) -> Outcome:
    """`narrow(labels, visits left)` chooses the labels of a layer that are extended."""
    labels = np.zeros(1, dtype=LABEL)
    labels["node"] = model.visits
    layers: list[Records] = []
    # The best label so far that has driven home; its `made` is the depth of its parent.
    ending = np.zeros(1, dtype=LABEL)
    ending["worth"] = -math.inf
    exact = True
    for left in range(model.visits, -1, -1):
        count, labels = len(labels), narrow(labels, left)
        exact &= len(labels) == count
        if not len(labels):
            break
        layers.append(labels)
        children = np.empty(len(labels) * left * (model.pauses + 1), LABEL)
        slots = np.full(1 << len(children).bit_length(), NOWHERE, np.int32)
        count = _extend(model, outlook, rules, labels, children, slots, ending)
        labels = children[:count] if len(children) < 1 << 16 else children[:count].copy()
    if ending["worth"][0] == -math.inf:
        return Outcome(None, exact)
    return Outcome(_trace(layers[1 : ending["made"][0] + 1], ending["parent"][0]), exact)


def cheapest(labels: Records, most: int) -> Records:
    if len(labels) <= most:
        return labels
    return labels.take(np.argpartition(labels["floor"], most)[:most])


def _trace(layers: list[Records], index: int) -> tuple[int, ...]:
    order = []
    for labels in reversed(layers):
        order.append(int(labels[index]["node"]))
        index = labels[index]["parent"]
    return tuple(reversed(order))


@lean_kernel
def _extend(
    model: Model,
    outlook: Outlook,
    rules: Rules,
    parents: Records,
    children: Records,
    slots: Ints,
    ending: Records,
) -> int:
    """Extend each parent by each visit that may follow it, or home. Returns how many children."""
    weights, end, count = rules.weights, model.visits + 1, any_int(0)
    for index in range(len(parents)):
        parent = parents[index]
        made, origin, taken = parent["made"], parent["node"], parent["taken"]
        rest = rest_of(model, outlook, made)
        left, depth = rest.left, model.visits - rest.left
        for rank in range(left + 1):
            node = outlook.remaining[rank] if rank < left else end
            if not _may_follow(model, rules, made, depth, node):
                continue
            for until in range(taken, model.pauses + 1):
                arrival_s, drive_s, late, _ = drive_with_breaks(
                    model, origin, node, parent["time_s"], taken, until
                )
                _, time_s, more = serve(model, origin, node, arrival_s)
                cost = parent["cost"] + weights.driving * drive_s + late + more
                floor = cost + weights.duration * time_s
                if not (late + more <= weights.lateness_limit and floor < math.inf):
                    continue
                if node != end and rules.serve_all:
                    floor += floor_of_rest(model, outlook, weights, rest, node, time_s)
                if floor >= rules.ceiling:
                    continue
                if node == end:
                    if may_finish(model, until, time_s):
                        _note_ending(ending, depth, index, parent["worth"], floor)
                    continue
                child = children[count]
                child["made"], child["node"], child["taken"] = made | 1 << node, node, until
                child["time_s"], child["cost"], child["floor"] = time_s, cost, floor
                child["worth"], child["parent"] = (
                    parent["worth"] + model.nodes[node]["worth"],
                    index,
                )
                count += _admit(children, slots, count)
    return _close_ranks(children, count)


@inlined
def _note_ending(ending: Records, depth: int, parent: int, worth: float, cost: float) -> None:
    best = ending[0]
    if worth > best["worth"] or (worth == best["worth"] and cost < best["floor"]):
        best["made"], best["parent"], best["worth"], best["floor"] = depth, parent, worth, cost


@inlined
def _may_follow(model: Model, rules: Rules, made: int, depth: int, node: int) -> bool:
    if depth < model.fixed and node != depth:
        return False
    if node > model.visits:
        return depth == model.visits or not (rules.serve_all or _owes_delivery(model, made))
    pickup = model.nodes[node]["pickup"]
    if pickup != NOWHERE and not made >> pickup & 1:
        return False
    # Where visits may be left out, the goods for later ones are unknown, and not counted.
    room, at_start, change = model.loads
    for kind in range(len(room)):
        loaded, changed = 0.0, 0.0
        for other in range(model.visits):
            served = other == node or made >> other & 1 == 1
            changed += change[other, kind] if served else 0.0
            loaded += at_start[other, kind] if served or rules.serve_all else 0.0
        if loaded > max(room[kind], 0.0) or (
            change[node, kind] > 0 and loaded + changed > room[kind]
        ):
            return False
    return True


@inlined
def _owes_delivery(model: Model, made: int) -> bool:
    for node in range(model.fixed, model.visits if model.paired else 0):
        delivery = model.nodes[node]["delivery"]
        if made >> node & 1 and delivery != NOWHERE and not made >> delivery & 1:
            return True
    return False


@inlined
def _admit(labels: Records, slots: Ints, index: int) -> bool:
    """Enter a new label among its state's rivals, unless one of them is as good.

    `slots` is a hash table of each state's newest label.
    """
    label = labels[index]
    key = label["made"] + label["node"] * 0x123456789 + label["taken"] * 0x89ABCDEF123
    key *= 0x5851F42D4C957F2D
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
        if other["time_s"] <= label["time_s"] and other["cost"] <= label["cost"]:
            return False
        if label["time_s"] <= other["time_s"] and label["cost"] <= other["cost"]:
            other["floor"] = math.inf
        rival = other["rival"]
    label["rival"] = slots[slot]
    slots[slot] = index
    return True


@inlined
def _close_ranks(labels: Records, count: int) -> int:
    kept = 0
    for index in range(count):
        if labels[index]["floor"] < math.inf:
            labels[kept] = labels[index]
            kept += 1
    return kept
