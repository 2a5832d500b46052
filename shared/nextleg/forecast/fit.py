"""Fit a model to a site's history."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from nextleg.forecast.model import STEP_S, Kind, Model
from nextleg.network.graph import Network
from nextleg.network.readings import Readings


def fit(network: Network, history: Readings, kind: Kind = "fading") -> Model:
    seen, row = np.unique(history.arc, return_inverse=True)
    shape = np.zeros(network.arc_count, np.int32)
    shape[seen] = 1 + np.arange(len(seen))
    shapes = np.ones((576, len(seen) + 1), np.float32)
    model = Model(kind, network, network.free_flow_s.astype(np.float32), shape, shapes)
    if len(history):
        cell = model.slots(np.ceil(history.time_s / STEP_S).astype(int) - 1) * len(seen) + row
        mean_s = np.bincount(row, history.travel_time_s) / np.bincount(row)
        total, count = (
            gaussian_filter1d(
                np.bincount(cell, weights, 576 * len(seen)).reshape(2, 288, -1) * 1.0,
                3,
                axis=1,
                mode="wrap",
            ).reshape(576, -1)
            for weights in (history.travel_time_s / mean_s[row], None)
        )
        shapes[:, 1:] = (total + 0.3) / (count + 0.3)
        model.usual_s[seen] = mean_s
    return model
