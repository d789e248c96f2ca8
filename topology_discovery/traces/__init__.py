"""Traces: requests with the times at which they come and go, and the table that holds them."""

from topology_discovery.traces.columns import PACKET_COLUMNS, VERDICT_COLUMNS
from topology_discovery.traces.loading import load_trace
from topology_discovery.traces.trace import COLUMNS, Arrival, Trace, cells

__all__ = [
    "COLUMNS",
    "PACKET_COLUMNS",
    "VERDICT_COLUMNS",
    "Arrival",
    "Trace",
    "cells",
    "load_trace",
]
