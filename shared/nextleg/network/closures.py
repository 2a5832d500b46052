"""Roads that are shut for a while."""

from typing import NamedTuple


class Closure(NamedTuple):
    """No truck may enter the arc from `start_s` until `end_s`."""

    arc: int
    start_s: float
    end_s: float
