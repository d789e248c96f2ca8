"""The flows that each switch should hold, those it does hold, and the difference."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Protocol

from controller_app.core.cross_connects.flows import FlowMod, Rule, Table
from topology_discovery.live.discovery import Frames


class Switches(Protocol):
    """The control channels. `apply` and `read` wait for answers; `emit` never waits."""

    def apply(self, changes: Mapping[int, list[FlowMod]]) -> dict[int, str]:
        """Send flow-mods and barriers. Returns what went wrong, by dpid."""

    def read(self, dpids: Collection[int], ours_only: bool = True) -> dict[int, Table]:
        """The flow tables of those switches that answer."""

    def emit(self, dpid: int, frames: Frames) -> None:
        """Send frames out of a switch's ports."""


class FlowTables:
    """Every flow-mod comes from `push`."""

    def __init__(self, switches: Switches, control_flows: Table) -> None:
        self._switches = switches
        self._by_session: dict[str, Mapping[int, Table]] = {}
        self._desired: defaultdict[int, Table] = defaultdict(control_flows.copy)
        self._installed: dict[int, Table] = {}
        self._changed: defaultdict[int, set[Rule]] = defaultdict(set)  # may differ
        self._doubtful: defaultdict[int, set[Rule]] = defaultdict(set)  # sent, not confirmed

    def want(self, wanted: Mapping[str, Mapping[int, Table]]) -> None:
        """Replace the desired flows of some sessions."""
        for session_id in wanted:
            for dpid, table in self._by_session.pop(session_id, {}).items():
                self._changed[dpid].update(table)
                for rule in table:
                    self._desired[dpid].pop(rule, None)
        for session_id, tables in wanted.items():
            if tables:
                self._by_session[session_id] = tables
            for dpid, table in tables.items():
                self._changed[dpid].update(table)
                self._desired[dpid].update(table)

    def presume_installed(self) -> None:
        """Until a switch can be read, take it to hold what it should."""
        self._installed = {dpid: table.copy() for dpid, table in self._desired.items()}

    def foreseen(self, dpids: Collection[int], frozen: Collection[int]) -> dict[int, Table]:
        """The tables as they will be after a push that cannot reach the frozen switches."""
        return {
            dpid: self._installed.get(dpid, {}) if dpid in frozen else self._desired[dpid]
            for dpid in dpids
        }

    def read(self, dpids: Collection[int]) -> dict[int, int]:
        """Learn what switches really hold. Returns the count of wrong flows, if they answer."""
        wrong = {}
        for dpid, table in self._switches.read(dpids).items():
            self._installed[dpid] = table
            self._doubtful.pop(dpid, None)
            self._changed[dpid] = {rule for rule, _ in table.items() ^ self._desired[dpid].items()}
            wrong[dpid] = len(self._changed[dpid])
        return wrong

    def push(self, frozen: Collection[int]) -> dict[int, str]:
        """Send the difference to all but the frozen switches. Returns the failures, by dpid."""
        changed, self._changed = self._changed, defaultdict(set)
        changes = {
            dpid: mods
            for dpid, rules in changed.items()
            if dpid not in frozen and (mods := self._difference(dpid, rules))
        }
        failures = self._switches.apply(changes) if changes else {}
        for dpid, mods in changes.items():
            installed = self._installed.setdefault(dpid, {})
            for rule, actions in mods:
                if dpid in failures:
                    self._doubtful[dpid].add(rule)
                    continue
                self._doubtful[dpid].discard(rule)
                if actions is None:
                    installed.pop(rule, None)
                else:
                    installed[rule] = actions
        return failures

    def _difference(self, dpid: int, rules: set[Rule]) -> list[FlowMod]:
        desired, installed = self._desired[dpid], self._installed.get(dpid, {})
        mods = [
            (rule, desired.get(rule))
            for rule in rules
            if desired.get(rule) != installed.get(rule) or rule in self._doubtful[dpid]
        ]
        # Deletions first and additions last, so that two inputs never feed one output.
        mods.sort(key=lambda mod: (mod[1] is not None, mod[0] not in installed))
        return mods
