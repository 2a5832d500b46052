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


def main_component(network: Network, among: Bools | None = None) -> Bools:
    """Per arc, whether it is in the longest set of arcs that all lead to one another."""
    arcs = np.arange(network.arc_count) if among is None else np.flatnonzero(among)
    _, component = connected_components(turn_graph(network)[arcs][:, arcs], connection="strong")
    length_m = np.bincount(component, network.length_m[arcs]) * (np.bincount(component) > 1)
    main = np.zeros(network.arc_count, np.bool_)
    if length_m.any():
        main[arcs] = component == length_m.argmax()
    return main
