"""The report's traffic on the stand-in network, and what the filter makes of it."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from nextleg.arrays import Floats
from nextleg.forecast.days import STEP_S, STEPS_PER_DAY
from nextleg.forecast.filter import Filters
from nextleg.forecast.model import Model, report_model
from nextleg.forecast.parameters import REPORT_FLOOR
from nextleg.forecast.predictor import Forecast, forecast
from nextleg.network.graph import DEFAULT_SPEED_M_S, Network
from nextleg.network.readings import Readings
from nextleg.simulation.stand_in import NODES, stand_in_minutes

Noise = Literal["walk", "white"]
"""Disturbances add up from step to step (eq. 1), or each lasts for one step only."""

START_S = 86_400.0
"""Step 0. Any midnight will do."""

_WAVE_STEPS = 48
"""The report does not give its wave's period. In four hours a route meets a crest and a trough."""
_DRAWN_STEPS = 24


@cache
def stand_in_network() -> Network:
    """Every ordered pair of nodes is an arc. No turn is allowed, so a leg is always one arc."""
    minutes = stand_in_minutes()
    tail, head = np.ascontiguousarray(np.nonzero(minutes), np.int32)
    time_s = 60 * minutes[tail, head]
    return Network(
        timezone=ZoneInfo("UTC"),
        node_ids=tuple(str(node + 1) for node in range(NODES)),
        lat=np.zeros(NODES),
        lon=np.zeros(NODES),
        arc_ids=tuple(f"{a + 1}-{b + 1}" for a, b in zip(tail, head, strict=True)),
        from_node=tail,
        to_node=head,
        length_m=time_s * DEFAULT_SPEED_M_S,
        free_flow_s=time_s,
        banned_turns=np.argwhere(head[:, None] == tail).astype(np.int32),
    )


@dataclass(frozen=True)
class Conditions:
    """Standard deviations and the wave's amplitude, in percent of each arc's starting time."""

    sigma_percent: float = 0
    q_percent: float = 0
    r_percent: float = 0
    mu_percent: float | None = None
    """None in a stationary network. In a dynamic one, σ is in percent of the wave's step η."""

    @property
    def cov_percent(self) -> float | None:
        """The coefficient of variation of a stationary network (eq. 76)."""
        return self.sigma_percent + self.q_percent if self.mu_percent is None else None


class World:
    """What holds in every trial under some conditions. Tables are by [step of the day, arc]."""

    def __init__(self, conditions: Conditions, noise: Noise) -> None:
        self.network, self.noise = stand_in_network(), noise
        start_s = self.network.free_flow_s
        wave = np.sin(2 * np.pi * np.arange(STEPS_PER_DAY) / _WAVE_STEPS)[:, None]
        self.profile_s: Floats = start_s * (1 + wave * (conditions.mu_percent or 0) / 100)
        eta_s = np.roll(self.profile_s, -1, axis=0) - self.profile_s
        sigma_of_s = start_s if conditions.mu_percent is None else eta_s
        self._sigma2 = (sigma_of_s * conditions.sigma_percent / 100) ** 2
        self._q2 = (start_s * conditions.q_percent / 100) ** 2
        self.shock_s: Floats = np.broadcast_to(np.sqrt(self._sigma2 + self._q2), eta_s.shape)
        self.error_s: Floats = start_s * conditions.r_percent / 100

    @cached_property
    def model(self) -> Model:
        """The report's filter, which is told the true σ, q and r and every starting time."""
        return report_model(self.network, self.profile_s, self._sigma2, self._q2, self.error_s**2)


class Trial:
    """One draw of the traffic. The seed and the number alone decide its random numbers."""

    def __init__(self, world: World, seed: int, number: int) -> None:
        self._world = world
        self._rng = np.random.default_rng([seed, number])
        self._true_s = self._read_s = world.profile_s[:1]
        self._walked_s = np.zeros(world.network.arc_count)
        self._filters, self._absorbed_steps = Filters.new(world.model), 0
        self._forecast: Forecast | None = None

    def travel_time_s(self, arc: int, enter_s: float) -> float:
        step = self._draw_up_to(enter_s)
        return float(self._true_s[step, arc])

    def forecast(self, now_s: float) -> Forecast:
        """From the readings up to this step's own (eq. 27). Instants must be asked for in order."""
        step = self._draw_up_to(now_s)
        if self._forecast is None or step >= self._absorbed_steps:
            self._filters.absorb(self._readings(np.arange(self._absorbed_steps, step + 1)))
            self._absorbed_steps = step + 1
            self._forecast = forecast(self._world.model, self._filters.belief(), now_s)
        return self._forecast

    def _readings(self, steps: np.ndarray) -> Readings:
        arcs = np.arange(self._world.network.arc_count)
        # A reading belongs to the step that ends at or after its stamp.
        stamps_s = np.repeat(START_S + steps * STEP_S + 1, len(arcs))
        return Readings.of(stamps_s, np.tile(arcs, len(steps)), self._read_s[steps].ravel())

    def _draw_up_to(self, time_s: float) -> int:
        """The step of an instant (eq. 26), once its traffic is drawn."""
        step = int((time_s - START_S) // STEP_S)
        while len(self._true_s) <= step:
            self._draw()
        return step

    def _draw(self) -> None:
        world, network = self._world, self._world.network
        steps = (len(self._true_s) + np.arange(_DRAWN_STEPS)) % STEPS_PER_DAY
        shocks, errors = self._rng.standard_normal((2, _DRAWN_STEPS, network.arc_count))
        deviation_s = shocks * world.shock_s[steps - 1]
        if world.noise == "walk":
            deviation_s = self._walked_s + deviation_s.cumsum(axis=0)
            self._walked_s = deviation_s[-1]
        floor_s = REPORT_FLOOR * network.free_flow_s
        true_s = np.maximum(world.profile_s[steps] + deviation_s, floor_s)
        self._true_s = np.concatenate([self._true_s, true_s])
        self._read_s = np.concatenate([self._read_s, true_s + errors * world.error_s])
