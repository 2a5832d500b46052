"""Distances on the Earth, and flat coordinates for a region."""

from dataclasses import dataclass
from typing import Self, overload

import numpy as np
from numpy.typing import ArrayLike

from nextleg.arrays import Floats

EARTH_RADIUS_M = 6_371_008.8
METRES_PER_DEGREE = 111_195.0
"""Of latitude."""
_ANTIPODE = 1e-9


@overload
def distance_m(lat1: float, lon1: float, lat2: float, lon2: float) -> float: ...
@overload
def distance_m(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats: ...
def distance_m(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
) -> Floats | float:
    """The great-circle distance between points given in degrees."""
    north1, north2 = np.radians(lat1), np.radians(lat2)
    east = np.radians(lon2) - np.radians(lon1)
    haversine = (
        np.sin((north2 - north1) / 2) ** 2 + np.cos(north1) * np.cos(north2) * np.sin(east / 2) ** 2
    )
    distance: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance


@dataclass(frozen=True)
class Projection:
    """Metres east and north of a centre.

    Stereographic: it keeps angles, and lengths to 0.2% within 500 km of the centre.
    """

    lat: float
    lon: float

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike) -> Self:
        east = np.radians(lon)
        centre = np.arctan2(np.sin(east).mean(), np.cos(east).mean())
        return cls(float(np.mean(np.asarray(lat))), float(np.degrees(centre)))

    def to_metres(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        north, east = np.radians(lat), np.radians(lon) - np.radians(self.lon)
        sin0, cos0 = np.sin(np.radians(self.lat)), np.cos(np.radians(self.lat))
        towards = np.cos(north) * np.cos(east)
        nearness = 1 + sin0 * np.sin(north) + cos0 * towards
        scale = 2 * EARTH_RADIUS_M / np.maximum(nearness, _ANTIPODE)
        # The far side of the Earth has no direction, and would otherwise land on the centre.
        across = np.cos(north) * np.sin(east) + (nearness < _ANTIPODE)
        return scale * across, scale * (cos0 * np.sin(north) - sin0 * towards)

    def to_degrees(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude."""
        x, y = np.divide(east_m, 2 * EARTH_RADIUS_M), np.divide(north_m, 2 * EARTH_RADIUS_M)
        sin0, cos0 = np.sin(np.radians(self.lat)), np.cos(np.radians(self.lat))
        spread = x**2 + y**2
        north = np.arcsin(((1 - spread) * sin0 + 2 * y * cos0) / (1 + spread))
        east = np.arctan2(2 * x, (1 - spread) * cos0 - 2 * y * sin0)
        return np.degrees(north), (self.lon + np.degrees(east) + 180) % 360 - 180
