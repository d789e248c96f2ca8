"""Prometheus metrics."""

from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import generate_latest

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_LEADER = "1 on the controller that leads, and 0 on a standby"


def standby_exposition() -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(namespace="lightforest", registry=registry)
    Gauge("lightforest_leader", _LEADER, registry=registry)
    return generate_latest(registry)


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(namespace="lightforest", registry=registry)

        def histogram(name: str, text: str) -> Histogram:
            return Histogram(f"lightforest_{name}", text, buckets=_BUCKETS, registry=registry)

        def counter(name: str, text: str) -> Counter:
            return Counter(f"lightforest_{name}", text, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"lightforest_{name}", text, labels, registry=registry)

        self.setup = histogram("setup_seconds", "From a request to its confirmed session")
        self.repair = histogram("repair_seconds", "From noticing a cut to the confirmed repair")
        self.blocked = counter("blocked_requests", "Sessions and joins refused for lack of a route")
        self.mended = counter("mended_flows", "Missing, wrong or orphan flows found by audits")
        self.moves = counter("regroomed_sessions", "Moves of a session to a fresh forest")
        self.rearranged = counter("rearranged_sessions", "Moves that made room for another session")
        self._sessions = gauge("sessions", "Sessions", "state")
        self._switches = gauge("switches", "Known switches", "state")
        self._fibres = gauge("fibres", "Known fibres", "state")
        gauge("leader", _LEADER).set(1)
        self._use = gauge("wavelength_use_ratio", "The share of all channels or slots in use")
        self._unprotected = gauge("unprotected_receivers", "Destinations with one of two legs")
        self._drained = gauge("drained_fibres", "Fibres that take no new light")
        self._staying = gauge("sessions_on_drained_fibres", "Sessions that have not left them")
        self._pools = gauge("regenerators", "The size of each site's pool", "node")
        self._regenerating = gauge("regenerators_in_use", "Those that sessions have", "node")

    def exposition(
        self,
        sessions: tuple[int, int],
        switches: tuple[int, int],
        fibres: tuple[int, int],
        use: float,
        unprotected: int,
        drained: int,
        staying: int,
        pools: Mapping[str, tuple[int, int]],
    ) -> bytes:
        """Each pair is a total, and how many of those are at fault or, in a pool, in use."""
        for gauge, good, bad, (total, faulty) in (
            (self._sessions, "active", "degraded", sessions),
            (self._switches, "connected", "disconnected", switches),
            (self._fibres, "up", "down", fibres),
        ):
            gauge.labels(good).set(total - faulty)
            gauge.labels(bad).set(faulty)
        self._use.set(use)
        self._unprotected.set(unprotected)
        self._drained.set(drained)
        self._staying.set(staying)
        self._pools.clear()
        self._regenerating.clear()
        for node, (size, in_use) in pools.items():
            self._pools.labels(node).set(size)
            self._regenerating.labels(node).set(in_use)
        return generate_latest(self._registry)
