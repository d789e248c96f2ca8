"""Where networks come from: topology files, and the reports of live switches. Traffic files too."""

from topology_discovery.demands import DEMAND_FORMATS, DemandList, load_demands
from topology_discovery.files.catalogue import topology_names
from topology_discovery.files.loading import load_topology
from topology_discovery.files.text import FileError
from topology_discovery.files.topology import Topology
from topology_discovery.files.transceivers import load_transceivers
from topology_discovery.traces import Arrival, Trace, load_trace

__all__ = [
    "DEMAND_FORMATS",
    "Arrival",
    "DemandList",
    "FileError",
    "Topology",
    "Trace",
    "load_demands",
    "load_topology",
    "load_trace",
    "load_transceivers",
    "topology_names",
]
