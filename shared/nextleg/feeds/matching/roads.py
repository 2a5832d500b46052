"""The network in flat metres, with a grid that finds the roads near a point."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nextleg.arrays import Floats, Ints, Longs
from nextleg.network.geo import Projection
from nextleg.network.graph import Network, Turns

_SMALLEST_CELL_M = 100.0
_MOST_CELLS = 4_000_000


class Lines(NamedTuple):
    """The points of every arc's line. A segment is known by the point that it starts at."""

    x: Floats
    y: Floats
    arc: Ints
    along_m: Floats
    """From the start of the point's arc."""


class Grid(NamedTuple):
    """Every part of a segment is within half a cell of some cell that lists the segment."""

    west: float
    south: float
    cell_m: float
    columns: int
    rows: int
    first: Ints
    """Cell `c`, counted row by row, lists `segment[first[c]:first[c + 1]]`."""
    segment: Ints


class Arcs(NamedTuple):
    length_m: Floats
    """Of the line as drawn, which is all that fixes can be measured against."""
    start_x: Floats
    start_y: Floats
    from_node: Ints
    to_node: Ints
    first_turn: Ints
    onto: Longs


class Roads(NamedTuple):
    lines: Lines
    grid: Grid
    arcs: Arcs


def lay_out(network: Network, projection: Projection) -> Roads:
    first, lat, lon = network.shapes
    x, y = projection.to_metres(lat, lon)
    arc = np.repeat(np.arange(network.arc_count, dtype=np.int32), np.diff(first))
    walked_m = np.cumsum(np.hypot(np.diff(x, prepend=x[0]), np.diff(y, prepend=y[0])))
    lines = Lines(x, y, arc, walked_m - walked_m[first[arc]])
    turns = _turns_seen(network)
    arcs = Arcs(
        np.maximum(lines.along_m[first[1:] - 1], 0.01),
        x[first[:-1]],
        y[first[:-1]],
        np.array(network.from_node, np.int32),
        np.array(network.to_node, np.int32),
        np.array(turns.first, np.int32),
        np.array(turns.onto, np.int64),
    )
    return Roads(lines, _grid(lines), arcs)


def _turns_seen(network: Network) -> Turns:
    """Drivers turn round at places where no plan would ask them to."""
    before, onto = network.banned_turns.T
    is_u_turn = network.from_node[before] == network.to_node[onto]
    return replace(network, banned_turns=network.banned_turns[~is_u_turn]).turns


def _grid(lines: Lines) -> Grid:
    west, south = float(lines.x.min()), float(lines.y.min())
    width_m, height_m = float(np.ptp(lines.x)), float(np.ptp(lines.y))
    cell_m = max(_SMALLEST_CELL_M, (width_m * height_m / _MOST_CELLS) ** 0.5)
    columns, rows = int(width_m / cell_m) + 1, int(height_m / cell_m) + 1
    segment, x, y = _marks(lines, cell_m)
    cell = ((y - south) / cell_m).astype(np.int64) * columns + ((x - west) / cell_m).astype(
        np.int64
    )
    first = np.cumsum(np.bincount(cell + 1, minlength=columns * rows + 1), dtype=np.int32)
    return Grid(west, south, cell_m, columns, rows, first, segment[np.argsort(cell, kind="stable")])


def _marks(lines: Lines, spacing_m: float) -> tuple[Ints, Floats, Floats]:
    """The middles of equal pieces of each segment, none longer than `spacing_m`."""
    starts = np.flatnonzero(lines.arc[:-1] == lines.arc[1:]).astype(np.int32)
    pieces = (np.diff(lines.along_m)[starts] / spacing_m).astype(np.int64) + 1
    segment = np.repeat(starts, pieces)
    nth = np.arange(len(segment)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    point = segment + (nth + 0.5) / np.repeat(pieces, pieces)
    points = np.arange(len(lines.x))
    return segment, np.interp(point, points, lines.x), np.interp(point, points, lines.y)
