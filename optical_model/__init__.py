"""WDM networks with sparse light splitting, and the light-forests routed on them. No I/O.

>>> import networkx as nx
>>> network = OpticalNetwork.from_graph(nx.path_graph(3), wavelengths=1)
>>> forest = route(network, "0", ["1", "2"])
>>> forest.link_stress, forest.cost
(1, 2)
>>> network.reserve(forest)
>>> route(network, "0", ["1"])
Traceback (most recent call last):
optical_model.errors.Blocked: cannot serve 1: no wavelength is free along its light-tree
>>> network.release(forest)
"""

from optical_model.demand import Demand, Limits
from optical_model.errors import Blocked, InvalidForest, InvalidInput, UnknownNode
from optical_model.light.forest import LightForest, LightTree, Link
from optical_model.network import OpticalNetwork
from optical_model.planning.planner import Plan, plan_demands
from optical_model.plant import Fibre, Grid, LineQuality, Mode, Node, Transceivers
from optical_model.plant.optics import Optics
from optical_model.reshape import reshape
from optical_model.routing import ALGORITHMS, Algorithm, route
from optical_model.validation import validate

__all__ = [
    "ALGORITHMS",
    "Algorithm",
    "Blocked",
    "Demand",
    "Fibre",
    "Grid",
    "InvalidForest",
    "InvalidInput",
    "LightForest",
    "LightTree",
    "Limits",
    "LineQuality",
    "Link",
    "Mode",
    "Node",
    "OpticalNetwork",
    "Optics",
    "Plan",
    "Transceivers",
    "UnknownNode",
    "plan_demands",
    "reshape",
    "route",
    "validate",
]
