"""What history says about every arc."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nextleg.arrays import Floats32, Ints
from nextleg.network.graph import Network

STEP_S = 300
Kind = Literal["fading", "report"]


@dataclass(frozen=True, eq=False)
class Model:
    kind: Kind
    network: Network
    usual_s: Floats32
    shape: Ints
    shapes: Floats32

    @property
    def arc_count(self) -> int:
        return len(self.usual_s)

    def slots(self, steps: np.ndarray) -> np.ndarray:
        from nextleg.instants import to_datetime

        offset = to_datetime(float(steps[0]) * STEP_S, self.network.timezone).utcoffset()
        assert offset is not None
        local = steps + int(offset.total_seconds()) // STEP_S
        return np.asarray(local % 288 + 288 * ((local // 288 + 3) % 7 >= 5))


def report_model(
    network: Network, profile_s: ArrayLike, sigma2: ArrayLike, q2: ArrayLike, r2: ArrayLike
) -> Model:
    shapes = np.tile(np.broadcast_to(profile_s, (288, network.arc_count)), (2, 1))
    arcs = np.arange(network.arc_count, dtype=np.int32)
    return Model("report", network, np.ones(len(arcs), np.float32), arcs, shapes.astype("f4"))


def save_model(model: Model, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(file, kind=model.kind, a=model.usual_s, b=model.shape, c=model.shapes)


def load_model(path: Path, network: Network) -> Model:
    with np.load(path) as file:
        return Model(file["kind"].item(), network, file["a"], file["b"], file["c"])
