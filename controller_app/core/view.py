"""What clients may read. Nothing here takes the writer lock or changes anything."""

from collections import defaultdict

from controller_app.core.provisioning import Provisioning
from controller_app.core.sessions.session import Session
from controller_app.core.telemetry.metrics import Metrics
from optical_model.plant import DEFAULT_WAVELENGTHS
from topology_discovery.live.discovery import Discovery


class View:
    def __init__(self, provisioning: Provisioning, discovery: Discovery, metrics: Metrics) -> None:
        self._provisioning = provisioning
        self._discovery = discovery
        self._metrics = metrics

    @property
    def can_store(self) -> bool:
        return self._provisioning.store_fault is None

    def sessions(self) -> list[Session]:
        return list(self._provisioning.sessions.values())

    def metrics(self) -> bytes:
        provisioning = self._provisioning
        return self._metrics.exposition(
            provisioning.network, self.sessions(), len(provisioning.frozen)
        )

    def network(self) -> dict[str, object]:
        provisioning = self._provisioning
        # From the sessions, since the wavelength tables also hold changes that await their barriers.
        used: defaultdict[str, dict[int, str]] = defaultdict(dict)
        for session in provisioning.sessions.values():
            for tree in session.forest.trees:
                for link in tree.links:
                    used[link.fibre][tree.wavelength] = session.id
        links = [
            {
                "id": fibre.id,
                "a": fibre.a,
                "b": fibre.b,
                "up": fibre.id not in provisioning.network.graph.cut,
                "wavelengths": fibre.wavelengths,
                "km": fibre.km,
                "used": {str(w): s for w, s in sorted(used[fibre.id].items())},
            }
            for fibre in provisioning.network.fibres.values()
        ]
        return {
            "nodes": [self.node(name) for name in provisioning.network.nodes],
            "links": links,
        }

    def node(self, name: str) -> dict[str, object]:
        provisioning = self._provisioning
        node, dpid = provisioning.network.nodes[name], provisioning.wiring.dpids[name]
        switch = self._discovery.switches.get(dpid)
        return {
            "name": name,
            "dpid": f"{dpid:016x}",
            "splitter": node.splitter,
            "connected": dpid not in provisioning.frozen,
            "wavelengths": (switch and switch.capabilities.wavelengths) or DEFAULT_WAVELENGTHS,
            "client": provisioning.wiring.clients[name],
            "lon": node.lon,
            "lat": node.lat,
        }
