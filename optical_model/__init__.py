"""WDM networks with sparse light splitting, and the light-forests routed on them.

>>> import networkx as nx
>>> network = OpticalNetwork.from_graph(nx.path_graph(3), wavelengths=1)
>>> forest = route(network, "0", ["1", "2"])
>>> forest.link_stress, forest.cost
(1, 2)
>>> network.reserve(forest)
>>> try:
...     route(network, "0", ["1"])
... except Blocked as blocked:
...     print(blocked.causes)
{'1': 'spectrum'}
>>> network.release(forest)
"""

from optical_model.demand import Demand, Limits
from optical_model.drawing import draw, draw_loads
from optical_model.errors import Blocked, InvalidForest, InvalidInput, UnknownNode, WrongAnswer
from optical_model.light.forest import LightForest
from optical_model.light.tree import LightTree, Link
from optical_model.network import OpticalNetwork
from optical_model.placement import Placement, place_regenerators
from optical_model.planning.plan import Plan
from optical_model.planning.planner import plan_demands
from optical_model.plant import Channel, Fibre, Grid, LineQuality, Mode, Node, Transceivers
from optical_model.plant.optics import Optics
from optical_model.plugins import load_plugins
from optical_model.rearranging import make_room
from optical_model.reshape import reshape
from optical_model.routing import ALGORITHMS, Algorithm, route
from optical_model.validation import validate

__all__ = [
    "ALGORITHMS",
    "Algorithm",
    "Blocked",
    "Channel",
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
    "Placement",
    "Plan",
    "Transceivers",
    "UnknownNode",
    "WrongAnswer",
    "draw",
    "draw_loads",
    "load_plugins",
    "make_room",
    "place_regenerators",
    "plan_demands",
    "reshape",
    "route",
    "validate",
]
