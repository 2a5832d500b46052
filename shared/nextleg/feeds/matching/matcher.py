"""Map matching in degrees and arcs, over the kernel's metres and tables."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nextleg.feeds.matching.roads import lay_out
from nextleg.feeds.matching.viterbi import (
    BROKEN,
    CANDIDATE,
    CANDIDATES,
    Labels,
    Trace,
    likeliest_way,
)
from nextleg.network.geo import Projection
from nextleg.network.graph import Network


class Spot(NamedTuple):
    arc: int
    fraction: float
    """How far along the arc, from 0 to 1."""


class Match(NamedTuple):
    """Where one fix was, and how the truck got there from the last fix that was on the map."""

    spot: Spot
    entered: list[int] | None
    """The arcs entered on the way, in order. None where no road is known to lead here."""


class Matcher:
    """Holds no state of any truck, and may be shared between threads."""

    def __init__(self, network: Network) -> None:
        self._projection = Projection.around(network.lat, network.lon)
        self._roads = lay_out(network, self._projection)
        self._per_thread = threading.local()

    def match(
        self,
        lat: Sequence[float],
        lon: Sequence[float],
        heading_deg: Sequence[float | None] | None = None,
        start: Spot | None = None,
    ) -> list[Match | None]:
        """A match for each fix, or None off the map. `start` says where the first fix was."""
        headings = np.array(heading_deg or [None] * len(lat), np.float64)
        trace = Trace(*self._projection.to_metres(lat, lon), np.radians(headings))
        table, counts = np.zeros((len(lat), CANDIDATES), CANDIDATE), np.zeros(len(lat), np.int64)
        length_m = self._roads.arcs.length_m
        if start is not None:
            table[0, 0] = (start.arc, start.fraction * length_m[start.arc], 0, 0, 0, BROKEN, 0)
            counts[0] = 1
        paths = likeliest_way(self._roads, self._labels(), trace, table, counts)
        return [
            Match(
                Spot(arc, min(round(offset_m / length_m.item(arc), 5), 1.0)),
                None if path_start == BROKEN else paths[path_start:path_end][::-1],
            )
            if count
            else None
            for count, (arc, offset_m, *_, path_start, path_end) in zip(
                counts.tolist(), table[:, 0].tolist(), strict=True
            )
        ]

    def _labels(self) -> Labels:
        if not hasattr(self._per_thread, "labels"):
            arcs = len(self._roads.arcs.length_m)
            self._per_thread.labels = Labels(np.full(arcs, np.inf), np.zeros(arcs, np.int64))
        labels: Labels = self._per_thread.labels
        return labels
