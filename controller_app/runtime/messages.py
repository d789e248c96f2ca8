"""Plain flow values to and from OpenFlow 1.3 messages.

The framework takes over 100 µs to serialise a flow-mod. Cross-connects repeat few matches and
action lists, so those parts are serialised once and only the fixed header is packed each time.
"""

import struct
from functools import lru_cache
from typing import Any

from controller_app.core.cross_connects.flows import (
    COOKIE,
    COOKIE_MASK,
    Action,
    FlowMod,
    Rule,
    Table,
)
from controller_app.runtime.framework import ofp, parser

_HEADER = struct.Struct(ofp.OFP_HEADER_PACK_STR)
_FLOW_MOD = struct.Struct(ofp.OFP_FLOW_MOD_PACK_STR0)
_PACKET_OUT = struct.Struct(ofp.OFP_PACKET_OUT_PACK_STR)


def message(kind: int, xid: int, body: bytes = b"") -> bytes:
    return _HEADER.pack(ofp.OFP_VERSION, kind, _HEADER.size + len(body), xid) + body


def flow_mod(mod: FlowMod, xid: int) -> bytes:
    """An ADD replaces a flow's actions in one step, so light through it never blinks."""
    rule, actions = mod
    command = ofp.OFPFC_DELETE_STRICT if actions is None else ofp.OFPFC_ADD
    fixed = _FLOW_MOD.pack(
        *(COOKIE, COOKIE_MASK, rule.table, command, 0, 0, rule.priority),
        *(ofp.OFP_NO_BUFFER, ofp.OFPP_ANY, ofp.OFPG_ANY, 0),
    )
    return message(ofp.OFPT_FLOW_MOD, xid, fixed + _match(rule.match) + _instructions(actions))


def packet_out(port: int, frame: bytes) -> bytes:
    output = _action(("output", port))
    fixed = _PACKET_OUT.pack(ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, len(output))
    return message(ofp.OFPT_PACKET_OUT, 0, fixed + output + frame)


def flow_request(datapath: Any, xid: int, ours_only: bool) -> bytes:
    cookie = {"cookie": COOKIE, "cookie_mask": COOKIE_MASK} if ours_only else {}
    request = parser.OFPFlowStatsRequest(datapath, **cookie)
    request.set_xid(xid)
    request.serialize()
    return bytes(request.buf)


def table_of(entries: list[Any]) -> Table:
    """Flow statistics as plain values."""
    table: Table = {}
    for entry in entries:
        actions: list[Action] = []
        for instruction in entry.instructions:
            if instruction.type == ofp.OFPIT_APPLY_ACTIONS:
                actions += map(_plain_action, instruction.actions)
            else:
                actions.append(("instruction", instruction.type))
        if entry.idle_timeout or entry.hard_timeout:
            actions.append(("expires", True))  # ours never do, so this one is wrong
        match = tuple(sorted(entry.match.items()))
        table[Rule(entry.priority, match, entry.table_id)] = tuple(actions)
    return table


def is_up(port: Any) -> bool:
    return not (port.state & ofp.OFPPS_LINK_DOWN or port.config & ofp.OFPPC_PORT_DOWN)


def error_text(error: Any) -> str:
    if error.type == ofp.OFPET_EXPERIMENTER:  # these have no code
        return f"refused a message with error {error.exp_type} of vendor {error.experimenter:#x}"
    return f"refused a message with {ofp.ofp_error_code_to_str(error.type, error.code)}"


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
