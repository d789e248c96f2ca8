"""What a switch can do, and how it says so in its OpenFlow description."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from topology_discovery import values

MAX_PORT = 0xFFFFFF00  # higher numbers are OpenFlow's reserved ports
_DESCRIPTION_BYTES = 255

READERS: Mapping[str, Callable[[object], object]] = {
    "name": values.name,
    "splitter": lambda value: values.flag(value, "splitter"),
    "regenerators": values.regenerators,
    "wavelengths": values.wavelengths,
    "client": lambda value: values.whole(value, "client", 1, MAX_PORT),
    "lon": lambda value: values.number(value, "lon"),
    "lat": lambda value: values.number(value, "lat"),
}
_PORT_READERS: Mapping[str, Callable[[object], object]] = {
    "km": values.kilometres,
    "wavelengths": values.wavelengths,
}


@dataclass(frozen=True)
class Capabilities:
    """None means "not said". The two mappings describe the fibre on each port."""

    name: str | None = None
    splitter: bool | None = None
    wavelengths: int | None = None
    client: int | None = None
    lon: float | None = None
    lat: float | None = None
    port_km: Mapping[int, float] = field(default_factory=dict)
    port_wavelengths: Mapping[int, int] = field(default_factory=dict)
    regenerators: int | None = None

    def said(self) -> dict[str, Any]:
        given = {each.name: getattr(self, each.name) for each in fields(self)}
        return {key: value for key, value in given.items() if value not in (None, {})}

    def overridden_by(self, other: Capabilities) -> Capabilities:
        return replace(self, **other.said())


def parse_description(description: str) -> tuple[Capabilities, list[str]]:
    """Read `name=Seattle splitter=yes ...`. Returns what could be read, and the problems."""
    problems = []
    if "=" not in description:
        # Open vSwitch says "None" when no description is set.
        words = [] if description.strip() in ("", "None") else [f"name={description}"]
    else:
        try:
            words = shlex.split(description)
        except ValueError as error:
            problems.append(f"bad quoting: {error}")
            words = description.split()
    found: dict[str, Any] = {}
    for word in words:
        key, is_pair, value = word.partition("=") if "=" in word else ("name", "", word)
        setting, _, port = key.lower().partition(".")
        try:
            if port.isdecimal() and setting in _PORT_READERS:
                found.setdefault(f"port_{setting}", {})[int(port)] = _PORT_READERS[setting](value)
            elif setting in READERS and not port and (is_pair or "name" not in found):
                found[setting] = READERS[setting](value)
            else:
                problems.append(f"{word!r} is not a known setting")
        except ValueError as error:
            problems.append(str(error))
    return Capabilities(**found), problems


def describe(capabilities: Capabilities) -> tuple[str, list[str]]:
    """The description that says this. Returns it, and the settings that did not fit in it."""
    said = capabilities.said()
    if "splitter" in said:
        said["splitter"] = "yes" if said["splitter"] else "no"
    words = [f"{key}={shlex.quote(str(said[key]))}" for key in READERS if key in said]
    words += [f"wavelengths.{port}={w}" for port, w in capabilities.port_wavelengths.items()]
    words += [f"km.{port}={km:.7g}" for port, km in capabilities.port_km.items()]
    fitting = len(words)
    while len(" ".join(words[:fitting]).encode()) > _DESCRIPTION_BYTES:
        fitting -= 1
    return " ".join(words[:fitting]), words[fitting:]
