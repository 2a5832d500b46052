"""The likeliest way through a run of fixes, under a hidden Markov model.

A fix lies off its road by a normal error, and the road between two fixes is longer than the
straight line by an exponential one (Newson and Krumm, 2009). Costs are negative log likelihoods,
scaled to metres of road. Since they grow in step with the road, one A* search from all the
candidates of a fix finds the best way to every candidate of the next.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Longs
from nextleg.compiled import kernel, step
from nextleg.feeds.matching.roads import Arcs, Grid, Lines, Roads

RADIUS_M = 60.0
CANDIDATES = 16
OFF_ROAD_COST_PER_M2 = 0.05
"""A 10 m detour weighs as much as a fix 14 m from its road."""
WRONG_HEADING_COST = 60.0
U_TURN_COST = 60.0
BACKWARDS_COST_PER_M = 4.0
BREAK_COST = 400.0
"""On top of twice the straight line: the cost of getting to a fix by no road that is known."""
BEAM = 150.0
"""A way that costs this much more than the best is not followed further."""
LONGEST_HOP_M = 8000.0

OFF_MAP = -1
BROKEN = -1


class Trace(NamedTuple):
    x: Floats
    y: Floats
    heading_rad: Floats
    """NaN where unknown."""


CANDIDATE = np.dtype(
    [
        ("arc", np.int64),
        ("offset_m", np.float64),
        ("fit_cost", np.float64),
        ("way_cost", np.float64),  # Of the best way here, without the candidate's own fit.
        ("parent", np.int64),  # The candidate of the fix before that this way comes from.
        ("path_start", np.int64),  # The arcs entered on the way, last first, or BROKEN.
        ("path_end", np.int64),
    ],
    align=True,
)
Candidates = np.ndarray


class Labels(NamedTuple):
    """A search's notes per arc. Between searches every cost is infinite."""

    cost: Floats
    """Of the best way to the arc's start."""
    before: Longs
    """The arc before, or the complement of the candidate that the way sets out from."""


@kernel
def likeliest_way(
    roads: Roads, labels: Labels, trace: Trace, table: Candidates, counts: Longs
) -> list[int]:
    """Fill `table[fix]` with candidates, the chosen one first, and return the paths they refer to.

    `counts` comes in as zeros, but a caller may have put in the first fix's candidates itself.
    """
    paths = [0]  # Numba takes the type of a list from its first item.
    previous = OFF_MAP
    for fix in range(len(counts)):
        x, y = trace.x[fix], trace.y[fix]
        if counts[fix] == 0:
            counts[fix] = _find(
                roads.lines, roads.grid, x, y, trace.heading_rad[fix], table[fix], counts[fix]
            )
        if counts[fix] == 0:
            continue
        if previous != OFF_MAP:
            sources, targets = table[previous][: counts[previous]], table[fix][: counts[fix]]
            hop_m = math.hypot(x - trace.x[previous], y - trace.y[previous])
            _link_without_turning(sources, targets, hop_m)
            if hop_m < LONGEST_HOP_M:
                _link_by_road(roads.arcs, labels, sources, targets, x, y, paths)
        previous = fix
    if previous != OFF_MAP:
        chosen = _cheapest(table[previous][: counts[previous]])
        for fix in range(previous, -1, -1):
            if counts[fix] > 0:
                table[fix, 0] = table[fix, chosen]
                chosen = table[fix, 0]["parent"]
    return paths


@step
def _find(
    lines: Lines, grid: Grid, x: float, y: float, heading_rad: float, found: Candidates, count: int
) -> int:
    """Add the closest spot of each arc near a fix to the `count` in `found`, and count again."""
    reach = RADIUS_M / grid.cell_m + 0.5
    column, row = (x - grid.west) / grid.cell_m, (y - grid.south) / grid.cell_m
    west, east = max(int(column - reach), 0), min(int(column + reach) + 1, grid.columns)
    if west >= east:
        return count
    for cell_row in range(max(int(row - reach), 0), min(int(row + reach) + 1, grid.rows)):
        row_start = cell_row * grid.columns
        for entry in range(grid.first[row_start + west], grid.first[row_start + east]):
            start = grid.segment[entry]
            fix_x, fix_y = x - lines.x[start], y - lines.y[start]
            run_x, run_y = lines.x[start + 1] - lines.x[start], lines.y[start + 1] - lines.y[start]
            run_m = max(lines.along_m[start + 1] - lines.along_m[start], 1e-6)
            share = min(max((fix_x * run_x + fix_y * run_y) / (run_m * run_m), 0.0), 1.0)
            off_x, off_y = fix_x - share * run_x, fix_y - share * run_y
            off_m2 = off_x * off_x + off_y * off_y
            if off_m2 > RADIUS_M * RADIUS_M:
                continue
            cost = OFF_ROAD_COST_PER_M2 * off_m2
            if not math.isnan(heading_rad):
                agreement = (run_x * math.sin(heading_rad) + run_y * math.cos(heading_rad)) / run_m
                cost += WRONG_HEADING_COST * (1 - agreement) / 2
            offset_m = lines.along_m[start] + share * run_m
            count = _offer(found, count, lines.arc[start], offset_m, cost)
    return count


@step
def _offer(found: Candidates, count: int, arc: int, offset_m: float, fit_cost: float) -> int:
    """Keep a spot if it is its arc's best, and among the best that there is room for."""
    slot, worst = count, 0
    for held in range(count):
        if found[held]["arc"] == arc:
            slot = held
        if found[held]["fit_cost"] > found[worst]["fit_cost"]:
            worst = held
    if slot == len(found):
        slot = worst
    if slot == count or fit_cost < found[slot]["fit_cost"]:
        found[slot]["arc"], found[slot]["offset_m"] = arc, offset_m
        found[slot]["fit_cost"], found[slot]["path_start"] = fit_cost, BROKEN
    return max(count, slot + 1)


@step
def _cheapest(candidates: Candidates) -> int:
    best, best_cost = 0, math.inf
    for index in range(len(candidates)):
        cost = candidates[index]["way_cost"] + candidates[index]["fit_cost"]
        if cost < best_cost:
            best, best_cost = index, cost
    return best


@step
def _link_without_turning(sources: Candidates, targets: Candidates, hop_m: float) -> None:
    """Reach each target by a break, or along its own arc."""
    best = _cheapest(sources)
    break_cost = sources[best]["way_cost"] + sources[best]["fit_cost"] + 2 * hop_m + BREAK_COST
    for index in range(len(targets)):
        target = targets[index]
        target["way_cost"], target["parent"] = break_cost, best
        for parent in range(len(sources)):
            source = sources[parent]
            if source["arc"] == target["arc"]:
                ahead_m = target["offset_m"] - source["offset_m"]
                cost = source["way_cost"] + source["fit_cost"]
                cost += max(ahead_m, -BACKWARDS_COST_PER_M * ahead_m)
                if cost < target["way_cost"]:
                    target["way_cost"], target["parent"], target["path_start"] = cost, parent, 0


@step
def _link_by_road(
    arcs: Arcs,
    labels: Labels,
    sources: Candidates,
    targets: Candidates,
    x: float,
    y: float,
    paths: list[int],
) -> None:
    """Search from every source towards the fix at (x, y), and improve the ways to its targets."""
    # An entry is (least cost at the fix, cost at the arc's end, arc, the label of arcs after it).
    queue = [(math.inf, 0.0, 0, 0)]
    for parent in range(len(sources)):
        source = sources[parent]
        cost = source["way_cost"] + source["fit_cost"] - source["offset_m"]
        cost += arcs.length_m[source["arc"]]
        heapq.heappush(queue, (cost, cost, source["arc"], ~parent))
    labelled = [0]
    best = targets[_cheapest(targets)]
    limit = best["way_cost"] + best["fit_cost"] + BEAM
    while queue[0][0] < limit:
        _, end_cost, arc, label = heapq.heappop(queue)
        for turn in range(arcs.first_turn[arc], arcs.first_turn[arc + 1]):
            onto = arcs.onto[turn]
            cost = end_cost + (U_TURN_COST if arcs.to_node[onto] == arcs.from_node[arc] else 0.0)
            if cost >= labels.cost[onto]:
                continue
            labels.cost[onto], labels.before[onto] = cost, label
            labelled.append(onto)
            ahead_m = math.hypot(x - arcs.start_x[onto], y - arcs.start_y[onto]) - RADIUS_M
            length_m = arcs.length_m[onto]
            heapq.heappush(queue, (cost + max(ahead_m, length_m), cost + length_m, onto, onto))
            if ahead_m <= length_m:
                limit = min(limit, _cost_on(onto, cost, targets) + BEAM)
    _note_ways(labels, targets, paths)
    for arc in labelled:
        labels.cost[arc] = math.inf


@step
def _cost_on(arc: int, start_cost: float, targets: Candidates) -> float:
    for index in range(len(targets)):
        if targets[index]["arc"] == arc:
            return float(start_cost + targets[index]["offset_m"] + targets[index]["fit_cost"])
    return math.inf


@step
def _note_ways(labels: Labels, targets: Candidates, paths: list[int]) -> None:
    for index in range(len(targets)):
        target = targets[index]
        arc = target["arc"]
        cost = labels.cost[arc] + target["offset_m"]
        if cost < target["way_cost"]:
            target["way_cost"], target["path_start"] = cost, len(paths)
            while arc >= 0:
                paths.append(arc)
                arc = labels.before[arc]
            target["parent"], target["path_end"] = ~arc, len(paths)
