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


# How the reasons of versions 1 to 3 begin, with the cause of each.
_CAUSES = {
    "disconnected": ("no working fibres", "the network is still"),
    "reach": ("it is beyond", "every way there has"),
    "signal": ("it is too noisy", "no path there has a known", "no mode reaches"),
    "spectrum": ("no wavelength is free", "no run of free slots"),
    "protection": ("all its paths", "no two paths", "only one leg"),
    "trapped": ("the path that it has",),
    "unavailable": ("its switch", "the source's switch"),
    "hand_over": ("it gets only the backup group",),
    "host": ("it has no live host", "the source has no live host"),
}


def _to_version_4(state: Documents) -> None:
    def causes(reasons: dict[str, str]) -> dict[str, str]:
        return {
            name: next((cause for cause in _CAUSES if words.startswith(_CAUSES[cause])), "other")
            for name, words in reasons.items()
        }

    for session in state.sessions.values():
        session["causes"] = causes(session["unreachable"])
        session.setdefault("backup_group", None)
        session.setdefault("swapped", [])
        for forest in filter(None, (session, session["spare"])):
            for leg in filter(None, (forest, forest.get("backup"))):
                leg.setdefault("backup", None)
                leg["unprotected_causes"] = causes(leg.setdefault("why_unprotected", {}))


# The first takes version 1 to version 2, and so on. Only ever append to it.
MIGRATIONS: list[Callable[[Documents], None]] = [_to_version_2, _to_version_3, _to_version_4]


def current_version() -> int:
    return len(MIGRATIONS) + 1


def migrate(state: Documents, version: int) -> None:
    for step in MIGRATIONS[version - 1 :]:
        step(state)
