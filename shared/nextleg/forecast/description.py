"""What a fit found, in words."""

import math

from nextleg.forecast.bands import arrival_spread_s
from nextleg.forecast.days import STEP_S
from nextleg.forecast.model import Model
from nextleg.forecast.parameters import SHARED_COLUMN, Dynamics


def describe(model: Model, readings: int) -> list[str]:
    own = int((model.profiles.arcs["column"] != SHARED_COLUMN).sum())
    lines = [
        f"{readings:,} readings give {own:,} of {model.arc_count:,} arcs a profile of their own."
        if readings
        else "The site has no history, so arcs start from their free-flow speeds."
    ]
    if model.kind == "report":
        return [*lines, "Deviations never fade, and the variances of arcs add, as in the report."]
    fast, slow = map(_half_life_min, (model.dynamics.fast_fade, model.dynamics.slow_fade))
    source = " (defaults)" if model.dynamics == Dynamics() else ""
    lines.append(f"A blip halves in {fast:.0f} min, and a jam in {slow:.0f} min{source}.")
    if not model.calibration.arrivals:
        return [*lines, "There is too little history to calibrate ETA bands, so they are wide."]
    hour_min = arrival_spread_s(model, 3600) / 60
    return [
        *lines,
        f"ETA bands are calibrated on {model.calibration.arrivals:,} arrivals on held-out days.",
        f"An hour of driving has a standard deviation of {hour_min:.1f} min.",
    ]


def _half_life_min(fade: float) -> float:
    return math.log(0.5, fade) * STEP_S / 60
