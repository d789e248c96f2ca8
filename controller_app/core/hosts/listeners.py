"""Which of the ports that listen to its groups are a session's members."""

from controller_app.core.hosts.querier import Querier
from controller_app.core.sessions.fitting import ingress_of
from controller_app.core.sessions.session import Ports, Session
from optical_model.plant import natural_order
from topology_discovery.live.layout import Wiring


def listeners(session: Session, querier: Querier, wiring: Wiring) -> Ports:
    """All but the sending host, which hears itself without the network."""
    source = session.forest.source
    beside_source = set(wiring.hosts[source]) - {ingress_of(session, wiring.hosts)}
    found: dict[str, tuple[int, ...]] = {}
    for dpid, port in sorted(set().union(*map(querier.listeners, session.groups))):
        name = wiring.names.get(dpid)
        if name and (name != source or port in beside_source):
            found[name] = (*found.get(name, ()), port)
    return {name: found[name] for name in sorted(found, key=natural_order)}
