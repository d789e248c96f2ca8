"""What clients may read. Nothing here takes the writer lock or changes anything."""

from collections import defaultdict

from controller_app.core.errors import NotFound
from controller_app.core.pacing import paced
from controller_app.core.provisioning import Provisioning
from controller_app.core.sessions.session import Session
from controller_app.core.telemetry.metrics import Metrics
from optical_model import ALGORITHMS, Fibre, Grid
from optical_model.plant import DEFAULT_WAVELENGTHS, Lane
from optical_model.plant.optics import MODES
from topology_discovery.live.discovery import Discovery


class View:
    """What is in use is what committed sessions have: nothing that rests or awaits a barrier."""

    def __init__(self, provisioning: Provisioning, discovery: Discovery, metrics: Metrics) -> None:
        self._sessions = provisioning.sessions
        self._unsaved = provisioning.unsaved
        self._discovery = discovery
        self._metrics = metrics

    @property
    def can_store(self) -> bool:
        return self._unsaved.fault is None

    def sessions(self) -> list[Session]:
        return list(self._sessions.values())

    def session(self, session_id: str) -> Session:
        if session_id not in self._sessions:
            raise NotFound(f"there is no session {session_id!r}")
        return self._sessions[session_id]

    def metrics(self) -> bytes:
        network, _ = self._discovery.model()
        channels = sum(lane.wavelengths for lane in network.plant.lanes.values())
        drained = network.fibres.keys() & self._discovery.drained
        staying = {each for fibre in drained for each in self._sessions.on_fibre.get(fibre, ())}
        in_use = self._sessions.regenerators
        pools = {name: (node.regenerators, in_use[name]) for name, node in network.nodes.items()}
        return self._metrics.exposition(
            sessions=(len(self._sessions), len(self._sessions.degraded)),
            switches=(len(network.nodes), len(self._discovery.away)),
            fibres=(len(network.fibres), len(self._discovery.cabling.cut)),
            use=self._sessions.spectrum / (channels or 1),
            unprotected=sum(self._sessions.unprotected.values()),
            drained=len(drained),
            staying=len(staying),
            pools={name: pool for name, pool in pools.items() if any(pool)},
        )

    def network(self) -> dict[str, list[dict[str, object]]]:
        network, _ = self._discovery.model()
        lit: defaultdict[Lane, dict[int, str]] = defaultdict(dict)  # by direction, on any grid
        for session in paced(self.sessions()):
            for tree in session.trees:
                run = dict.fromkeys(tree.run, session.id)
                for link in tree.links:
                    lit[link.fibre, link.tail].update(run)
        return {
            "nodes": [self.node(name) for name in network.nodes],
            "links": [self._fibre(fibre, network.grid, lit) for fibre in network.fibres.values()],
        }

    def modes(self) -> dict[str, float | None]:
        """Each mode with its threshold."""
        optics = self._discovery.model()[0].optics
        return {name: optics.threshold(name) for name in (*MODES, *optics.modes)}

    def transceivers(self) -> list[dict[str, object]]:
        """The modes that the trees of a flexible grid can have."""
        grid = self._discovery.model()[0].grid
        return [
            mode.figures | mode.details
            for mode in (grid.transceivers.modes if grid.flexible else ())
        ]

    def guard_slots(self) -> int | None:
        """What each run of a flexible grid takes beyond its carriers."""
        grid = self._discovery.model()[0].grid
        return grid.transceivers.guard_slots if grid.flexible else None

    def algorithms(self) -> list[str]:
        """Those that can route on this grid."""
        flexible = self._discovery.model()[0].grid.flexible
        return [name for name, each in ALGORITHMS.items() if each.flexible_grid or not flexible]

    def node(self, name: str) -> dict[str, object]:
        network, wiring = self._discovery.model()
        network.require(name)
        node, switch = network.nodes[name], self._discovery.switches[wiring.dpids[name]]
        own_count = switch.capabilities.wavelengths or DEFAULT_WAVELENGTHS
        return {
            "name": name,
            "dpid": f"{switch.dpid:016x}",
            "splitter": node.splitter,
            "regenerators": node.regenerators,
            "regenerators_in_use": self._sessions.regenerators[name],
            "connected": switch.ready,
            "wavelengths": network.grid.slots or own_count,
            "client": switch.capabilities.client or wiring.client(name),
            "host_ports": sorted(wiring.hosts[name]),
            "lon": node.lon,
            "lat": node.lat,
        }

    def _fibre(
        self, fibre: Fibre, grid: Grid, lit: dict[Lane, dict[int, str]]
    ) -> dict[str, object]:
        forward, backward = (lit.get((fibre.id, sender), {}) for sender in (fibre.a, fibre.b))
        return {
            "id": fibre.id,
            "a": fibre.a,
            "b": fibre.b,
            "up": fibre.id not in self._discovery.cabling.cut,
            "drained": fibre.id in self._discovery.drained,
            "wavelengths": fibre.wavelengths,
            "slots": grid.slots,
            "km": fibre.km,
            **({"risks": sorted(fibre.risks)} if fibre.risks else {}),
            "fibre_pair": grid.fibre_pairs,
            "used": dict(sorted([*forward.items(), *backward.items()])),
            "used_forward": dict(sorted(forward.items())),
            "used_backward": dict(sorted(backward.items())),
        }
