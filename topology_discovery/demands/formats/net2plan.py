"""The unicast and multicast demands of a Net2Plan design, on the layer that gives its fibres."""

from functools import partial

from topology_discovery import values
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.demands.nodes import is_node_number, names_by_id
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats import net2plan
from topology_discovery.files.formats.xml_tree import Element
from topology_discovery.files.text import FileError, at_line

_DEMANDS = ("demand", "multicastdemand", "demandentry")
_NO_RECOVERY = ("", "NOTSPECIFIED", "NONE", "UNKNOWN")
_WANTS_1_PLUS_1 = "lightpathrequest_istobe11protected"  # releases differ in what stands before it


def read(root: Element, builder: DemandBuilder) -> None:
    builder.states_direction = True
    names = _node_names(root, builder)
    layer = net2plan.optical_layer(root, builder.notices) or root.find("demandset") or root
    builder.unit = layer.attributes.get("demandtrafficunitsname", "").strip()
    for other in (each for each in root.all("layer") if each is not layer):
        if count := sum(child.tag in _DEMANDS for child in other.children):
            name = other.attributes.get("name", "")
            builder.notices.append(f"ignored the demands of layer {name!r}, which has {count}")
    if any(map(layer.find, ("route", "multicasttree", "forwardingrule"))):
        builder.notices.append("not honoured: the routes and trees that the design has already")
    for demand in (child for child in layer.children if child.tag in _DEMANDS):
        given = demand.attributes
        place = partial(at_line, demand.line)
        with place():
            ids = given.get("egressnodeids", given.get("egressnodeid", "")).split()
            source, *targets = (_name(key, names) for key in (given.get("ingressnodeid", ""), *ids))
            _note_constraints(demand, builder)
            volume = given.get("offeredtraffic", given.get("offeredtrafficinerlangs"))
            builder.add(place, source, targets, volume, _protection(demand), name=given.get("name"))


def _node_names(root: Element, builder: DemandBuilder) -> dict[str, str]:
    """As the topology has them. A file of demands alone has none, and numbers its nodes."""
    if not root.find("node"):
        return {}
    topology = TopologyBuilder()
    net2plan.read(root, topology)
    names = names_by_id(topology.build(""))
    if builder.hints.first is not None and not all(map(is_node_number, names.values())):
        return {key: str(number) for number, key in enumerate(names, builder.hints.first)}
    if not any(name in builder.nodes or is_node_number(name) for name in names.values()):
        raise FileError(
            f"none of its nodes, such as {next(iter(names.values()))!r}, is in the topology; "
            "read it as first=0 to match them by their order"
        )
    return names


def _protection(demand: Element) -> dict[str, str]:
    for key, value in net2plan.attributes_of(demand).items():
        if key.lower().endswith(_WANTS_1_PLUS_1) and values.flag(value, repr(key)):
            return {"protection": "1+1"}
    return {}


def _name(key: str, names: dict[str, str]) -> str:
    if not key or (names and key not in names):
        raise ValueError(f"the demand names node {key!r}, which is not defined")
    return names.get(key, key)


def _note_constraints(demand: Element, builder: DemandBuilder) -> None:
    given = demand.attributes
    latency = given.get("maximumacceptablee2eworstcaselatencyinms") or 0
    if 0 < values.number(latency, "a latency") < 1e300:  # no limit is -1, or the largest double
        builder.not_honoured("the maximum latency")
    if given.get("intendedrecoverytype", "").upper() not in _NO_RECOVERY:
        builder.not_honoured(f"the recovery type {given['intendedrecoverytype'][:60]}")
    if given.get("qostype"):
        builder.not_honoured("the QoS type")
    if demand.find("servicechainresourcetypeofsequence"):
        builder.not_honoured("the service chain")
