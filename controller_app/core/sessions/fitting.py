"""How a session follows its members, their host ports and the network."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from controller_app.core.sessions.session import Ports, Session
from optical_model import OpticalNetwork
from optical_model.refusals import SOURCE_UNAVAILABLE, UNAVAILABLE, Reason, starved
from optical_model.request import Pause
from optical_model.reshape import prune_legs, reshape_to

NO_HOST_PORT = Reason("host", "it has no live host port")
NO_SOURCE_PORT = Reason("host", "the source has no live host port")
OWN_PORT = Reason("host", "it has no live host port but the source's own")


def refit(
    session: Session,
    network: OpticalNetwork,
    hosts: Ports,
    protecting: Collection[str] | None,
    pause: Pause,
) -> Session:
    """The session fitted to the network and to the live host ports, of which the default is first.

    Working light stays where it is, and no new light goes to a switch that is unavailable.
    `protecting` and `pause` are as for `reshape_to`.
    """
    source, away = session.forest.source, network.graph.unavailable
    ingress = ingress_of(session, hosts)
    if ingress != session.ingress and source in away:
        session = dimmed(session, network, {})
    receivers, reasons = {}, {}
    for name in session.members:
        found = _ports(session, name, ingress, hosts[name], away)
        if isinstance(found, Reason):
            reasons[name] = found
        else:
            receivers[name] = found
    remote = [name for name in receivers if name != source]
    forest, unrouted = reshape_to(
        network, session.forest, session.demand(remote), protecting, pause
    )
    # Which fibre is the fullest changes all the time, and is not worth a commit.
    for name in set(starved(unrouted)).intersection(starved(session.unreachable)):
        if unrouted[name].cause == session.unreachable[name].cause:
            unrouted[name] = session.unreachable[name]
    return replace(
        session,
        forest=forest,
        ingress=ingress,
        receivers={name: ports for name, ports in receivers.items() if name not in unrouted},
        unreachable=reasons | unrouted,
    )


def ingress_of(session: Session, hosts: Ports) -> int | None:
    live = hosts[session.forest.source]
    if session.source_port is None:
        return live[0] if live else None
    return session.source_port if session.source_port in live else None


def dimmed(
    session: Session,
    network: OpticalNetwork,
    still_lit: Ports,
    by_leg: Sequence[Collection[str]] | None = None,
) -> Session:
    """What is left of a session whose light reaches only these ports, by these legs or by all."""
    reached = by_leg or [still_lit] * len(session.forest.legs)
    forest = prune_legs(network, session.forest, reached)
    receivers = {
        name: tuple(port for port in ports if port in still_lit[name])
        for name, ports in session.receivers.items()
        if name in still_lit
    }
    return replace(session, forest=forest, receivers=receivers)


def on_client_ports(session: Session, hosts: Ports) -> Session:
    """Schema 1 stored no ports, since everything was on the client port."""
    if session.ingress is not None:
        return session
    listeners = {name: ports or hosts[name][:1] for name, ports in session.listeners.items()}
    return replace(
        session,
        ingress=ingress_of(session, hosts),
        listeners=listeners,
        receivers={name: hosts[name][:1] for name in session.forest.destinations},
    )


def _ports(
    session: Session, name: str, ingress: int | None, live: tuple[int, ...], away: frozenset[str]
) -> tuple[int, ...] | Reason:
    """The ports on which a member receives, or the reason why there is none."""
    if ingress is None:
        return NO_SOURCE_PORT
    is_usual = name not in session.listeners and name not in session.ports
    if is_usual and name != session.forest.source and name not in away:
        return live[:1] or NO_HOST_PORT
    ports = set(session.listeners.get(name, ()))
    if name in session.requested:
        ports.update(session.ports.get(name, live[:1]))
    ports.intersection_update(live)
    if not ports:
        return NO_HOST_PORT
    if name == session.forest.source:
        ports.discard(ingress)
        if not ports:
            return OWN_PORT
    if name in away:
        ports.intersection_update(session.receivers.get(name, ()))
        if not ports:
            return SOURCE_UNAVAILABLE if session.forest.source in away else UNAVAILABLE
    return tuple(sorted(ports))
