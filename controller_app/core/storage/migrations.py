"""Brings stored documents from any released schema version up to the present one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Document = dict[str, Any]


@dataclass
class Documents:
    """A whole state."""

    sessions: dict[str, Document]  # by id, oldest first
    layout: Document | None


def _to_version_2(state: Documents) -> None:
    fields = ("tail", "head", "fibre", "feed", "tap", "km")
    for session in state.sessions.values():
        session["trees"] = [
            {
                "wavelength": wavelength,
                "links": [dict(zip(fields, link, strict=True)) for link in links],
            }
            for wavelength, links in session["trees"]
        ]
        # The client ports follow from the inventory too, so they are filled in at the start.
        session["listeners"] = {name: [] for name in session["listeners"]}
        session.update(
            source_port=None, ports={}, ingress=None, receivers={}, mode=None, gsnr_db={}
        )
        session.update(regroom=False, spare=None)
        session["limits"]["min_gsnr_db"] = None
    if state.layout:
        state.layout["absent"] = {}
        for switch in state.layout["switches"]:
            ports = {str(number): {"up": True} for number in switch["ports"]}
            switch.update(ports=ports, first_numbers={}, probed=[])


def _to_version_3(state: Documents) -> None:
    for session in state.sessions.values():
        session["transceivers"] = None
        for forest in filter(None, (session, session["spare"])):
            for tree in forest["trees"]:
                tree.update(slots=1, mode=None)


# The first takes version 1 to version 2, and so on. Only ever append to it.
MIGRATIONS: list[Callable[[Documents], None]] = [_to_version_2, _to_version_3]


def current_version() -> int:
    return len(MIGRATIONS) + 1


def migrate(state: Documents, version: int) -> None:
    for step in MIGRATIONS[version - 1 :]:
        step(state)
