"""A stand-in for the report's ten-node test network, whose figure is lost.

It meets every fact that the report's text gives. Routes start at node 1 and end at their last stop.
"""

import numpy as np

from nextleg.arrays import Floats

NODES = 10
ROADS_MINUTES = {
    (1, 2): 14, (1, 3): 18, (2, 3): 14, (2, 4): 24, (2, 5): 15, (3, 4): 15,
    (3, 5): 16, (3, 6): 32, (4, 6): 29, (4, 7): 18, (5, 6): 23, (6, 7): 15,
    (6, 9): 37, (7, 8): 14, (8, 9): 35, (8, 10): 22, (9, 10): 23,
}  # fmt: skip


def stand_in_minutes() -> Floats:
    """[from, to] by shortest paths. The report's node 1 is row 0."""
    minutes = np.where(np.eye(NODES), 0.0, np.inf)
    for (one, other), length in ROADS_MINUTES.items():
        minutes[one - 1, other - 1] = minutes[other - 1, one - 1] = length
    for via in range(NODES):
        minutes = np.minimum(minutes, minutes[:, via, None] + minutes[via])
    return minutes
