"""Sessions and the layout as the JSON documents that are stored."""

from typing import Any

from controller_app.core.pacing import paced
from controller_app.core.sessions.session import Ports, Session, TransceiverStamp
from controller_app.core.storage.migrations import Documents
from optical_model import LightForest, LightTree, Limits, Link
from optical_model.legs import BACKUP, WORKING
from optical_model.light.forest import fields_for
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.plant.hardware import MAX_REGENERATORS
from optical_model.quantities import count
from optical_model.refusals import Cause, Reason, causes_of, words_of
from topology_discovery.live.capabilities import Capabilities
from topology_discovery.live.layout import Layout, SwitchRecord
from topology_discovery.live.switch import Port


def read_state(state: Documents) -> tuple[list[Session], Layout]:
    sessions = [_read_session(*each) for each in paced(state.sessions.items())]
    return sessions, _read_layout(state.layout) if state.layout else Layout()


def session_document(session: Session) -> dict[str, Any]:
    return {
        "group": session.group,
        "backup_group": session.backup_group,
        "swapped": sorted(session.swapped),
        "requested": session.requested,
        "source_port": session.source_port,
        "ports": session.ports,
        "listeners": session.listeners,
        "ingress": session.ingress,
        "receivers": session.receivers,
        "unreachable": words_of(session.unreachable),
        "causes": causes_of(session.unreachable),
        "limits": session.limits_dict(),
        "mode": session.mode,
        "regroom": session.regroom,
        "pinned": session.pinned,
        "idempotency_key": session.idempotency_key,
        "request_digest": session.request_digest,
        "transceivers": session.transceivers and session.transceivers._asdict(),
        "spare": session.spare and _forest_document(session.spare),
        **_forest_document(session.forest),
    }


def _forest_document(forest: LightForest) -> dict[str, Any]:
    trees = [
        {
            "wavelength": tree.wavelength,
            "slots": tree.slots,
            "mode": tree.mode,
            **(
                {}
                if tree.parent is None
                else {"parent": tree.parent, "regenerator": tree.regenerator}
            ),
            "links": [link._asdict() for link in tree.links],
        }
        for tree in forest.trees
    ]
    return {
        "source": forest.source,
        "served": forest.destinations,
        "algorithm": forest.algorithm,
        "trees": trees,
        "hierarchy": forest.hierarchy,
        "proven": forest.proven,
        "gsnr_db": dict(forest.gsnr_db.items()),
        "backup": forest.backup and _forest_document(forest.backup),
        "why_unprotected": words_of(forest.unprotected_reasons),
        "unprotected_causes": causes_of(forest.unprotected_reasons),
    }


def _read_session(session_id: str, stored: dict[str, Any]) -> Session:
    limits = Limits(**stored["limits"])
    forest = _read_forest(stored, limits)
    if forest.limits != limits or bool(stored["backup_group"]) != bool(forest.backup):
        raise ValueError(f"the legs and groups of session {session_id} do not fit its protection")
    return Session(
        session_id,
        stored["group"],
        forest,
        tuple(stored["requested"]),
        source_port=stored["source_port"],
        ports=_read_ports(stored["ports"]),
        listeners=_read_ports(stored["listeners"]),
        ingress=stored["ingress"],
        receivers=_read_ports(stored["receivers"]),
        unreachable=_read_reasons(stored["unreachable"], stored["causes"]),
        mode=stored["mode"],
        regroom=stored["regroom"],
        pinned=stored.get("pinned", False),
        spare=stored["spare"] and _read_forest(stored["spare"], limits),
        idempotency_key=stored["idempotency_key"],
        request_digest=stored["request_digest"],
        transceivers=stored["transceivers"] and TransceiverStamp(**stored["transceivers"]),
        backup_group=stored["backup_group"],
        swapped=frozenset(stored["swapped"]),
    )


def _read_forest(stored: dict[str, Any], limits: Limits, leg: int = WORKING) -> LightForest:
    return LightForest(
        stored["source"],
        stored["served"],
        stored["algorithm"],
        _read_trees(stored["trees"]),
        stored["hierarchy"],
        stored["proven"],
        stored["gsnr_db"],
        backup=stored["backup"] and _read_forest(stored["backup"], limits, BACKUP),
        why_unprotected=_read_reasons(stored["why_unprotected"], stored["unprotected_causes"]),
        **fields_for(leg, limits),
    )


def _read_reasons(words: dict[str, str], causes: dict[str, Cause]) -> dict[str, Reason]:
    return {name: Reason(causes[name], each) for name, each in words.items()}


def _read_trees(stored: list[dict[str, Any]]) -> tuple[LightTree, ...]:
    trees: list[LightTree] = []
    for tree in map(_read_tree, stored):
        if tree.parent is not None:
            is_earlier = type(tree.parent) is int and 0 <= tree.parent < len(trees)
            if not (is_earlier and trees[tree.parent].fibre_into(tree.root)):
                raise ValueError(f"a tree's parent is no earlier tree that enters {tree.root}")
        trees.append(tree)
    return tuple(trees)


def _read_tree(stored: dict[str, Any]) -> LightTree:
    parent, number = stored.get("parent"), 0
    if parent is not None:
        number = count(stored["regenerator"], "a tree's regenerator", MAX_REGENERATORS)
    return LightTree(
        count(stored["wavelength"], "a tree's wavelength", MAX_WAVELENGTHS),
        tuple(Link(**link) for link in stored["links"]),
        count(stored["slots"], "a tree's slots", MAX_WAVELENGTHS),
        stored["mode"],
        parent,
        number,
    )


def _read_ports(stored: dict[str, list[int]]) -> Ports:
    return {name: tuple(ports) for name, ports in stored.items()}


def layout_document(layout: Layout) -> dict[str, Any]:
    switches = [
        switch._asdict()
        | {
            "ports": {number: port._asdict() for number, port in switch.ports.items()},
            "overrides": switch.overrides.said(),
        }
        for switch in layout.switches
    ]
    absent = {dpid: overrides.said() for dpid, overrides in layout.absent.items()}
    drained = sorted(layout.drained)
    return {"switches": switches, "fibres": layout.fibres, "absent": absent, "drained": drained}


def _read_layout(stored: dict[str, Any]) -> Layout:
    switches = tuple(
        SwitchRecord(
            s["dpid"],
            s["name"],
            s["description"],
            {int(number): Port(**port) for number, port in s["ports"].items()},
            Capabilities(**s["overrides"]),
            s["first_numbers"],
            tuple(s["probed"]),
        )
        for s in stored["switches"]
    )
    fibres = tuple(((a[0], a[1]), (b[0], b[1])) for a, b in stored["fibres"])
    absent = {int(dpid): Capabilities(**said) for dpid, said in stored["absent"].items()}
    drained = stored.get("drained", [])
    if not isinstance(drained, list) or not all(isinstance(each, str) for each in drained):
        raise ValueError("`drained` must be a list of fibre ids")
    return Layout(switches, fibres, absent, frozenset(drained))
