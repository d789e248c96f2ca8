"""Traffic that comes and goes, on a network without switches.

>>> from topology_discovery import load_topology
>>> network = load_topology("nsfnet").network(wavelengths=4)
>>> result = simulate(network, ["hslt"], Traffic(receivers=3), loads=[10], requests=1000)
>>> result.rows[0]["blocking_low"] < result.rows[0]["blocking"]
True
"""

from lightforest.simulation.experiments import find_load, simulate
from lightforest.simulation.result import Result
from lightforest.simulation.traffic import Failures, Traffic
from topology_discovery import Arrival, Trace, load_trace

__all__ = [
    "Arrival",
    "Failures",
    "Result",
    "Trace",
    "Traffic",
    "find_load",
    "load_trace",
    "simulate",
]
