"""Sessions and the layout as the JSON documents that are stored."""

from typing import Any

from controller_app.core.sessions.session import Session
from controller_app.core.storage.migrations import Documents
from optical_model import LightForest, LightTree, Link
from topology_discovery.live.capabilities import Capabilities
from topology_discovery.live.layout import Layout, SwitchRecord


def read_state(state: Documents) -> tuple[list[Session], Layout]:
    sessions = [_read_session(*each) for each in state.sessions.items()]
    return sessions, _read_layout(state.layout) if state.layout else Layout()


def session_document(session: Session) -> dict[str, Any]:
    forest = session.forest
    return {
        "group": session.group,
        "source": forest.source,
        "requested": session.requested,
        "listeners": session.listeners,
        "unreachable": session.unreachable,
        "limits": session.limits,
        "idempotency_key": session.idempotency_key,
        "request_digest": session.request_digest,
        "algorithm": forest.algorithm,
        "hierarchy": forest.hierarchy,
        "proven": forest.proven,
        "served": forest.destinations,
        "trees": [
            {"wavelength": tree.wavelength, "links": [link._asdict() for link in tree.links]}
            for tree in forest.trees
        ],
    }


def _read_session(session_id: str, stored: dict[str, Any]) -> Session:
    trees = tuple(
        LightTree(tree["wavelength"], tuple(Link(**link) for link in tree["links"]))
        for tree in stored["trees"]
    )
    forest = LightForest(
        stored["source"],
        tuple(stored["served"]),
        stored["algorithm"],
        trees,
        stored["hierarchy"],
        stored["proven"],
    )
    return Session(
        session_id,
        stored["group"],
        forest,
        stored["limits"],
        tuple(stored["requested"]),
        tuple(stored["listeners"]),
        stored["unreachable"],
        stored["idempotency_key"],
        stored["request_digest"],
    )


def layout_document(layout: Layout) -> dict[str, Any]:
    switches = [s._asdict() | {"overrides": s.overrides.said()} for s in layout.switches]
    return {"switches": switches, "fibres": layout.fibres}


def _read_layout(stored: dict[str, Any]) -> Layout:
    switches = tuple(
        SwitchRecord(
            s["dpid"],
            s["name"],
            s["description"],
            tuple(s["ports"]),
            Capabilities(**s["overrides"]),
        )
        for s in stored["switches"]
    )
    return Layout(switches, tuple(((a[0], a[1]), (b[0], b[1])) for a, b in stored["fibres"]))
