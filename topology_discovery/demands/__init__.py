"""Lists of demands from files: the rules that all formats share, and a reader for each."""

from topology_discovery.demands.builder import MAX_DEMANDS, DemandList
from topology_discovery.demands.hints import DEMAND_FORMATS
from topology_discovery.demands.loading import load_demands

__all__ = ["DEMAND_FORMATS", "MAX_DEMANDS", "DemandList", "load_demands"]
