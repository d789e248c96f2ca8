"""What is built, and does not change with traffic: nodes, fibres, their graph and their noise."""

from optical_model.plant.grid import Channel, Grid, Lane, Pool
from optical_model.plant.hardware import (
    DEFAULT_WAVELENGTHS,
    MAX_WAVELENGTHS,
    Fibre,
    LineQuality,
    Node,
    great_circle_km,
)
from optical_model.plant.names import natural_order, unique_name
from optical_model.plant.plant import Plant
from optical_model.plant.transceivers import Mode, Transceivers

__all__ = [
    "DEFAULT_WAVELENGTHS",
    "MAX_WAVELENGTHS",
    "Channel",
    "Fibre",
    "Grid",
    "Lane",
    "LineQuality",
    "Mode",
    "Node",
    "Plant",
    "Pool",
    "Transceivers",
    "great_circle_km",
    "natural_order",
    "unique_name",
]
