"""From a stop's coordinates to the node where a truck serves it."""

from typing import NamedTuple

from nextleg.errors import InputError
from nextleg.network.connectivity import main_component
from nextleg.network.geo import distance_m
from nextleg.network.graph import Network
from nextleg.network.road_index import RoadIndex

_LIMIT_M = 500.0


class Snap(NamedTuple):
    node: int
    """The nearer end of `arc`."""
    arc: int
    distance_m: float
    """From the place to the road."""


class Snapper:
    """Snaps to roads that a truck may stop on, and can both reach and leave. Thread-safe."""

    def __init__(self, network: Network) -> None:
        usable = main_component(network)
        if not usable.any():
            usable[:] = True
        if network.stoppable is not None:
            usable &= network.stoppable
        self._network = network
        self._roads = RoadIndex(network, usable)

    def snap(self, lat: float, lon: float) -> Snap:
        if snap := self._nearest(lat, lon):
            return snap
        place = f"lat {lat:.7g}, lon {lon:.7g}"
        if self._nearest(lon, lat):
            raise InputError(f"{place} is far from any road; lat and lon are likely swapped")
        if not _on_earth(lat, lon):
            raise InputError(f"{place} is not on Earth; lat is within ±90 and lon within ±180")
        gap_m = distance_m(self._network.lat, self._network.lon, lat, lon).min()
        gap = f"{gap_m / 1000:,.0f} km" if gap_m > 4 * _LIMIT_M else f"over {_LIMIT_M:g} m"
        raise InputError(f"{place} is too far from any road that a truck can stop on ({gap})")

    def _nearest(self, lat: float, lon: float) -> Snap | None:
        if not _on_earth(lat, lon):
            return None
        near = self._roads.nearest(lat, lon, _LIMIT_M)
        if not len(near.arc):
            return None
        arc = int(near.arc[0])
        ends = self._network.from_node if near.fraction[0] <= 0.5 else self._network.to_node
        return Snap(int(ends[arc]), arc, float(near.distance_m[0]))


def _on_earth(lat: float, lon: float) -> bool:
    return abs(lat) <= 90 and abs(lon) <= 180
