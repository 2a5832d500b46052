"""The Chicago shuttle trips and their road graph (Ahmed, Karagiorgou, Pfoser and Wenk, 2015)."""

from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import numpy as np

from nextleg.arrays import Floats
from nextleg.network.geo import Projection, distance_m
from nextleg.network.graph import DEFAULT_SPEED_M_S, Network

# The files are in UTM metres. Placing those on the globe about one point keeps every distance.
_CENTRE_M = np.array([446_000.0, 4_635_000.0])
_PROJECTION = Projection(41.87, -87.65)


class Trip(NamedTuple):
    time_s: Floats
    lat: Floats
    lon: Floats

    def thinned(self, interval_s: float) -> "Trip":
        """The first fix, the last, and those at least `interval_s` after the one kept before."""
        kept = [0]
        for fix in range(1, len(self.time_s)):
            if self.time_s[fix] - self.time_s[kept[-1]] >= interval_s or fix == len(self.lat) - 1:
                kept.append(fix)
        return Trip(*(column[kept] for column in self))


def read_network(data: Path) -> Network:
    """Every edge is two-way: the files do not say what their last column means."""
    with ZipFile(data / "gps" / "maps_chicago.zip") as files:
        vertices = np.loadtxt(files.open("chicago_vertices_osm.txt"), delimiter=",")
        edges = np.loadtxt(files.open("chicago_edges_osm.txt"), np.int64, delimiter=",")
    lat, lon = _to_degrees(vertices[:, 1:])
    ends = np.searchsorted(vertices[:, 0], edges[:, 1:3])
    start, end = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0).T.astype(np.int32)
    length_m = np.maximum(distance_m(lat[start], lon[start], lat[end], lon[end]), 0.1)
    return Network(
        timezone=ZoneInfo("America/Chicago"),
        node_ids=tuple(map(str, range(len(lat)))),
        lat=lat,
        lon=lon,
        arc_ids=tuple(map(str, range(len(start)))),
        from_node=start,
        to_node=end,
        length_m=length_m,
        free_flow_s=length_m / DEFAULT_SPEED_M_S,
    )


def read_trips(data: Path) -> list[Trip]:
    with ZipFile(data / "gps" / "tracks_chicago.zip") as files:
        names = sorted(name for name in files.namelist() if name.startswith("chicago/trips/trip_"))
        tables = [np.loadtxt(files.open(name)) for name in names]
    return [Trip(table[:, 2], *_to_degrees(table[:, :2])) for table in tables]


def _to_degrees(metres: Floats) -> tuple[Floats, Floats]:
    return _PROJECTION.to_degrees(*(metres - _CENTRE_M).T)
