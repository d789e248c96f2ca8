"""The controller's settings, from the `[lightforest]` config section and the environment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from optical_model import InvalidInput
from optical_model.request import DEFAULT_TIME_LIMIT
from optical_model.routing import find_algorithm
from topology_discovery import values


def _default_state() -> str:
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return str(Path(home, "lightforest", "state.db"))


@dataclass(frozen=True)
class Settings:
    """Times are in seconds."""

    state: str = field(default_factory=_default_state)
    token: str = field(default="", repr=False)
    inventory: str = ""
    algorithm: str = "hslt"
    igmp: bool = True
    igmp_interval: float = 30.0
    igmp_address: str = "10.255.255.254"  # on the network of Mininet's hosts
    probe_interval: float = 1.0
    audit_interval: float = 30.0
    confirm_timeout: float = 2.0
    channel_rest: float = 0.5
    exact_time_limit: float = DEFAULT_TIME_LIMIT


def read_settings(section: Mapping[str, str], environment: Mapping[str, str]) -> Settings:
    """A `LIGHTFOREST_*` variable wins over the config file."""
    types = {each.name: each.type for each in fields(Settings)}
    for key in section.keys() - types.keys():
        hint = "".join(f"; did you mean {near}?" for near in get_close_matches(key, types, 1))
        raise InvalidInput(f"[lightforest] has no setting {key!r}{hint}")
    given: dict[str, Any] = {}
    for key, kind in types.items():
        text = (environment.get(f"LIGHTFOREST_{key.upper()}") or section.get(key, "")).strip()
        if not text:
            continue
        try:
            if kind is float and values.number(text, key) <= 0:
                raise ValueError(f"{key} must be above 0, not {text}")
            reader = {float: values.number, bool: values.flag}.get(kind)  # type: ignore[arg-type]
            given[key] = reader(text, key) if reader else text
        except ValueError as error:
            raise InvalidInput(f"bad setting: {error}") from None
    settings = Settings(**given)
    find_algorithm(settings.algorithm)
    if not _is_unicast(settings.igmp_address):
        raise InvalidInput("bad setting: igmp_address must be a host's IPv4 address")
    if not (settings.token.isascii() and settings.token.isprintable()):
        raise InvalidInput("bad setting: the token must be printable ASCII")
    return settings


def _is_unicast(text: str) -> bool:
    try:
        address = IPv4Address(text)
    except ValueError:
        return False
    return not (address.is_multicast or address.is_unspecified or address.is_reserved)
