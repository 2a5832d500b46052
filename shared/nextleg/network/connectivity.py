"""Which roads a truck can drive to and back from."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from nextleg.arrays import Bools
from nextleg.network.graph import Network


def turn_graph(network: Network) -> csr_array:
    """Arcs as vertices, joined by the allowed turns, which weigh the length of the arc entered."""
    first, onto = network.turns
    weights_m = np.maximum(network.length_m[onto], 1e-3)
    return csr_array((weights_m, onto, first), shape=(network.arc_count, network.arc_count))


def main_component(network: Network) -> Bools:
    """Per arc, whether it is in the longest set of arcs that all lead to one another."""
    _, component = connected_components(turn_graph(network), connection="strong")
    length_m = np.bincount(component, network.length_m) * (np.bincount(component) > 1)
    if not length_m.any():
        return np.zeros(network.arc_count, np.bool_)
    main: Bools = component == length_m.argmax()
    return main
