"""Where networks come from: topology files, and the reports of live switches."""

from topology_discovery.files.catalogue import topology_names
from topology_discovery.files.loading import load_topology
from topology_discovery.files.text import FileError
from topology_discovery.files.topology import Topology
from topology_discovery.files.transceivers import load_transceivers

__all__ = ["FileError", "Topology", "load_topology", "load_transceivers", "topology_names"]
