"""Shares orders among trucks, over matrices."""

from nextleg.routing.sharing.methods import cheapest_insertion, share
from nextleg.routing.sharing.workload import Call, Consignment, Sharing

__all__ = ["Call", "Consignment", "Sharing", "cheapest_insertion", "share"]
