"""Plain flow values to and from OpenFlow 1.3 messages.

The framework takes over 100 µs to serialise a flow-mod. Cross-connects repeat few matches and
action lists, so those parts are serialised once and only the fixed header is packed each time.
"""

import struct
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import Any

from controller_app.core.cross_connects.flows import (
    COOKIE,
    COOKIE_MASK,
    Action,
    FlowMod,
    Rule,
)
from controller_app.runtime.framework import ofp, parser
from topology_discovery.live.orders import Count, Inject, Order
from topology_discovery.live.switch import Port

_HEADER = struct.Struct(ofp.OFP_HEADER_PACK_STR)
_FLOW_MOD = struct.Struct(ofp.OFP_FLOW_MOD_PACK_STR0)
_FLOW_REQUEST = struct.Struct(ofp.OFP_FLOW_STATS_REQUEST_0_PACK_STR)
_FLOW_ENTRY = struct.Struct(ofp.OFP_FLOW_STATS_0_PACK_STR)
_PACKET_OUT = struct.Struct(ofp.OFP_PACKET_OUT_PACK_STR)


def message(kind: int, xid: int, body: bytes = b"") -> bytes:
    return _HEADER.pack(ofp.OFP_VERSION, kind, _HEADER.size + len(body), xid) + body


def flow_mod(mod: FlowMod, xid: int) -> bytes:
    """An ADD replaces a flow's actions in one step, so light through it never blinks."""
    rule, actions = mod
    command = ofp.OFPFC_DELETE_STRICT if actions is None else ofp.OFPFC_ADD
    fixed = _FLOW_MOD.pack(
        COOKIE,
        COOKIE_MASK,
        rule.table,
        command,
        0,  # no idle time-out
        0,  # nor a hard one
        rule.priority,
        ofp.OFP_NO_BUFFER,
        ofp.OFPP_ANY,
        ofp.OFPG_ANY,
        0,  # no flags
    )
    return message(ofp.OFPT_FLOW_MOD, xid, fixed + _match(rule.match) + _instructions(actions))


def order(what: Order) -> bytes:
    if isinstance(what, Count):
        return _multipart(ofp.OFPMP_PORT_STATS, 0, struct.pack("!I4x", what.port))
    inward = isinstance(what, Inject)
    in_port, out_port = (what.port, ofp.OFPP_TABLE) if inward else (ofp.OFPP_CONTROLLER, what.port)
    output = _action(("output", out_port))
    fixed = _PACKET_OUT.pack(ofp.OFP_NO_BUFFER, in_port, len(output))
    return message(ofp.OFPT_PACKET_OUT, 0, fixed + output + what.frame)


def role_request(role: int, generation: int) -> bytes:
    return message(ofp.OFPT_ROLE_REQUEST, 0, struct.pack("!I4xQ", role, generation))


def flow_request(xid: int, ours_only: bool = False, like: Rule | None = None) -> bytes:
    """Asks for all flows, or for those whose match is at least as narrow as one rule's."""
    cookie, mask = (COOKIE, COOKIE_MASK) if ours_only else (0, 0)
    table = like.table if like else ofp.OFPTT_ALL
    fixed = _FLOW_REQUEST.pack(table, ofp.OFPP_ANY, ofp.OFPG_ANY, cookie, mask)
    return _multipart(ofp.OFPMP_FLOW, xid, fixed + _match(like.match if like else ()))


def flow_entries(replies: list[bytes]) -> Iterator[bytes]:
    """Each flow of some unparsed replies to `flow_request`."""
    for reply in replies:
        at = ofp.OFP_MULTIPART_REPLY_SIZE
        while (size := int.from_bytes(reply[at : at + 2], "big")) >= _FLOW_ENTRY.size:
            yield reply[at : at + size]
            at += size


def flow_of(entry: bytes) -> tuple[Rule, tuple[Action, ...]]:
    """An entry as plain values."""
    flow = parser.OFPFlowStats.parser(entry, 0)
    actions: list[Action] = []
    for instruction in flow.instructions:
        if instruction.type == ofp.OFPIT_APPLY_ACTIONS:
            actions += map(_plain_action, instruction.actions)
        elif instruction.type == ofp.OFPIT_GOTO_TABLE:
            actions.append(("goto_table", instruction.table_id))
        else:
            actions.append(("instruction", instruction.type))
    if flow.idle_timeout or flow.hard_timeout:
        actions.append(("expires", True))  # ours never do, so this one is wrong
    return Rule(flow.priority, tuple(sorted(flow.match.items())), flow.table_id), tuple(actions)


def put_back(entry: bytes, rules: Collection[Rule]) -> bytes:
    """The flow-mod that adds another app's entry again, if one of these rules replaced it."""
    _, table, _, _, priority, idle, hard, flags, cookie, _, _ = _FLOW_ENTRY.unpack_from(entry)
    if cookie & COOKIE_MASK == COOKIE or all(priority != each.priority for each in rules):
        return b""
    if flow_of(entry)[0] not in rules:
        return b""
    fixed = _FLOW_MOD.pack(
        cookie,
        0,  # an ADD ignores the cookie's mask
        table,
        ofp.OFPFC_ADD,
        idle,
        hard,
        priority,
        ofp.OFP_NO_BUFFER,
        ofp.OFPP_ANY,
        ofp.OFPG_ANY,
        flags,
    )
    return message(ofp.OFPT_FLOW_MOD, 0, fixed + entry[_FLOW_ENTRY.size :])


def port_of(port: Any) -> Port:
    blocked = ofp.OFPPC_PORT_DOWN | ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD
    up = not (port.state & ofp.OFPPS_LINK_DOWN or port.config & blocked)
    address = "" if port.hw_addr == "00:00:00:00:00:00" else port.hw_addr
    return Port(up, port.name.decode(errors="replace"), address, bool(port.state & ofp.OFPPS_LIVE))


def kind_of(data: bytes) -> int:
    return data[1]


def error_of(data: bytes) -> Any:
    version, kind, size, xid = _HEADER.unpack_from(data)
    return parser.OFPErrorMsg.parser(None, version, kind, size, xid, data)


def says_slave(error: Any) -> bool:
    return bool(error.type == ofp.OFPET_BAD_REQUEST and error.code == ofp.OFPBRC_IS_SLAVE)


def error_text(error: Any) -> str:
    if error.type == ofp.OFPET_EXPERIMENTER:  # these have no code
        return f"refused a message with error {error.exp_type} of vendor {error.experimenter:#x}"
    return f"refused a message with {ofp.ofp_error_code_to_str(error.type, error.code)}"


def _multipart(kind: int, xid: int, body: bytes) -> bytes:
    return message(ofp.OFPT_MULTIPART_REQUEST, xid, struct.pack("!HH4x", kind, 0) + body)


def _plain_action(action: Any) -> Action:
    if isinstance(action, parser.OFPActionOutput):
        return "output", action.port
    if isinstance(action, parser.OFPActionPushVlan):
        return "push_vlan", action.ethertype
    if isinstance(action, parser.OFPActionPopVlan):
        return "pop_vlan", 0
    if isinstance(action, parser.OFPActionSetField):
        return action.key, action.value
    return "action", action.type


@lru_cache(maxsize=8192)
def _match(fields: tuple[tuple[str, Any], ...]) -> bytes:
    buffer = bytearray()
    parser.OFPMatch(**dict(fields)).serialize(buffer, 0)
    return bytes(buffer)


def _instructions(actions: tuple[Action, ...] | None) -> bytes:
    if not actions:
        return b""
    body = b"".join(map(_action, actions))
    size = ofp.OFP_INSTRUCTION_ACTIONS_SIZE + len(body)
    return struct.pack(ofp.OFP_INSTRUCTION_ACTIONS_PACK_STR, ofp.OFPIT_APPLY_ACTIONS, size) + body


@lru_cache(maxsize=8192)
def _action(action: Action) -> bytes:
    kind, value = action
    if kind == "output":
        built = parser.OFPActionOutput(value, ofp.OFPCML_NO_BUFFER)
    elif kind == "push_vlan":
        built = parser.OFPActionPushVlan(value)
    elif kind == "pop_vlan":
        built = parser.OFPActionPopVlan()
    else:
        built = parser.OFPActionSetField(**{kind: value})
    buffer = bytearray()
    built.serialize(buffer, 0)
    return bytes(buffer)
