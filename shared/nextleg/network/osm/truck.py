"""The truck that a map is imported for."""

import math
from dataclasses import dataclass, fields

from nextleg.errors import InputError

_HEAVY_ABOVE_T = 3.5


@dataclass(frozen=True)
class Truck:
    weight_t: float = 12.0
    height_m: float = 3.6
    width_m: float = 2.5
    length_m: float = 9.0
    axle_load_t: float | None = None
    """None for two thirds of the weight, up to 11.5 t."""
    top_speed_kmh: float = 90.0
    hazmat: bool = False

    def __post_init__(self) -> None:
        for measure in fields(self):
            value = getattr(self, measure.name)
            if measure.type is not bool and value is not None and not 0 < value < math.inf:
                raise InputError(f"the truck's {measure.name} must be above zero, not {value:g}")

    @property
    def modes(self) -> tuple[str, ...]:
        """OpenStreetMap's names for this kind of vehicle, the most specific first."""
        kind = "hgv" if self.weight_t > _HEAVY_ABOVE_T else "goods"
        return kind, "motorcar", "motor_vehicle", "vehicle"

    @property
    def measures(self) -> dict[str, float]:
        """In metres and tonnes, by OpenStreetMap's name for each."""
        return {
            "weight": self.weight_t,
            "weightrating": self.weight_t,
            "axleload": self.axle_load_t or min(self.weight_t * 2 / 3, 11.5),
            "height": self.height_m,
            "width": self.width_m,
            "length": self.length_m,
        }
