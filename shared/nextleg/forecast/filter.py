"""One Kalman filter per arc."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from nextleg.forecast.model import STEP_S, Model
from nextleg.network.readings import Readings

_STATE = np.dtype([("arc", "i4"), ("step", "i4"), ("fast", "f4")])


class Absorbed(NamedTuple):
    taken: int
    set_aside: Counter[str]


@dataclass(frozen=True, eq=False)
class Belief:
    states: np.ndarray

    @classmethod
    def prior(cls, model: Model, arcs: range | None = None) -> Self:
        return cls(np.zeros(0, _STATE))

    @classmethod
    def join(cls, parts: Sequence["Belief"]) -> Self:
        return cls(np.concatenate([np.zeros(0, _STATE), *(part.states for part in parts)]))

    def pack(self) -> bytes:
        return self.states.tobytes()

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        return cls(np.frombuffer(packed, _STATE).copy())


@dataclass(eq=False)
class Filters:
    model: Model
    arcs: range
    states: np.ndarray

    @classmethod
    def new(cls, model: Model, arcs: range | None = None) -> Self:
        arcs = range(model.arc_count) if arcs is None else arcs
        states = np.zeros(len(arcs), _STATE)
        states["arc"] = arcs
        return cls(model, arcs, states)

    def absorb(self, readings: Readings) -> Absorbed:
        model = self.model
        steps = np.ceil(readings.time_s / STEP_S).astype(int) - 1
        for step in np.unique(steps):
            now = readings[steps == step]
            slot = model.slots(np.array([step]))[0]
            usual_s = model.usual_s[now.arc] * model.shapes[slot, model.shape[now.arc]]
            states = self.states[now.arc - self.arcs.start]
            prior = states["fast"] * 0.96 ** np.maximum(step - states["step"], 0)
            states["fast"] = prior + 0.4 * (now.travel_time_s / usual_s - 1 - prior)
            states["step"] = step
            self.states[now.arc - self.arcs.start] = states
        return Absorbed(len(readings), Counter())

    def belief(self) -> Belief:
        return Belief(self.states.copy())

    def pack(self) -> bytes:
        return self.states.tobytes()

    @classmethod
    def unpack(cls, model: Model, arcs: range, packed: bytes) -> Self:
        return cls(model, arcs, np.frombuffer(packed, _STATE).copy())
