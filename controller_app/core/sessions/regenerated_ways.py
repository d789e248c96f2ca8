"""Which of the sessions that wait could be served through regenerators, by what has come free.

Such a way takes several wavelengths and a regenerator at once, so all that is free counts together.
"""

from collections.abc import Callable, Container, Iterator

from controller_app.core.sessions.islands import EVERY_WAVELENGTH, islands
from controller_app.core.sessions.table import SessionTable, Starved
from optical_model import OpticalNetwork
from optical_model.plant import Lane, Pool


class RegeneratedWays:
    """On a network without sites it does no work."""

    def __init__(
        self, sessions: SessionTable, starved: Starved, network: Callable[[], OpticalNetwork]
    ) -> None:
        self._sessions = sessions
        self._starved = starved
        self._network = network
        self._tried: dict[Lane, int] = {}  # by lane or pool: all this together helps nobody

    def all_stuck(self) -> None:
        self._tried = self._free()

    def one_stuck(self) -> None:
        self._tried = {lane: mask & self._tried.get(lane, 0) for lane, mask in self._free().items()}

    def contenders(self, but: Container[str]) -> Iterator[str]:
        """The sessions to refit, oldest first, each before the next is asked for."""
        free, tried = self._free(), self._tried
        self._tried = free
        if not any(mask & ~tried.get(lane, 0) for lane, mask in free.items()):
            return
        state, island, with_regenerator = None, dict[str, int](), set[int]()
        failed: set[object] = set()  # those with no light fare alike
        for session_id in self._sessions.oldest_first(self._starved.ids):
            if session_id in but or session_id not in self._starved.ids:
                continue
            network, session = self._network(), self._sessions[session_id]
            now = network.graph, network.occupancy.state()
            if now != state:
                state = now
                self.one_stuck()  # those who are passed over below are judged on this too
                island = islands(network, EVERY_WAVELENGTH)
                with_regenerator = {island[p.node] for p, left in _pools(network).items() if left}
                failed.clear()
            forest, members = session.forest, self._starved.members(session)
            lit = {forest.source, *(link.head for tree in forest.all_trees for link in tree.links)}
            near = {island.get(name) for name in lit} & {island.get(name) for name in members}
            # One that is regenerated already may need no further regenerator.
            if not (near if forest.pool_channels else near & with_regenerator):
                continue
            request = session_id if forest.all_trees else (forest.source, session.limits, *members)
            if request not in failed:
                failed.add(request)
                yield session_id

    def _free(self) -> dict[Lane, int]:
        network = self._network()
        if not network.plant.sites:
            return {}
        free = network.occupancy.free
        lanes = {lane: free[spectrum.arcs[0]] for lane, spectrum in network.plant.lanes.items()}
        return lanes | _pools(network)


def _pools(network: OpticalNetwork) -> dict[Pool, int]:
    names = network.graph.names
    return {Pool(names[site]): left for site, left in network.occupancy.pools.spare().items()}
