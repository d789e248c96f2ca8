"""The flows that each switch should hold, those it does hold, and the difference."""

from collections import ChainMap, defaultdict
from collections.abc import Collection, Container, Iterable, Mapping
from typing import Protocol

from controller_app.core.cross_connects.flows import (
    Action,
    Difference,
    FlowMod,
    Rule,
    Table,
    outputs_of,
)
from topology_discovery.live.orders import Order


class Switches(Protocol):
    """The control channels. `apply` and `read` wait for answers; `send` never waits."""

    def apply(self, changes: Mapping[int, Difference]) -> dict[int, str]:
        """Send flow-mods and barriers. Returns what went wrong, by dpid."""

    def read(self, dpids: Collection[int], ours_only: bool = True) -> dict[int, Table]:
        """The flow tables of those switches that answer."""

    def send(self, orders: Iterable[Order]) -> None: ...


class FlowTables:
    """Every flow-mod comes from `push`. Only `read` may be called without the writer lock."""

    def __init__(self, switches: Switches, control_flows: Table) -> None:
        self._switches = switches
        self._by_session: dict[str, Mapping[int, Table]] = {}
        self._desired: defaultdict[int, Table] = defaultdict(control_flows.copy)
        self._installed: defaultdict[int, Table] = defaultdict(dict)
        self._changed: defaultdict[int, set[Rule]] = defaultdict(set)  # may differ
        self._doubtful: defaultdict[int, Table] = defaultdict(dict)  # sent, not confirmed
        self._sent_since_read: dict[int, set[Rule]] = {}

    def want(self, wanted: Mapping[str, Mapping[int, Table]]) -> None:
        """Replace the desired flows of some sessions."""
        gained: list[tuple[int, Table]] = []
        for session_id, tables in wanted.items():
            before = self._by_session.pop(session_id, {})
            if tables:
                self._by_session[session_id] = tables
            for dpid, table in before.items():
                if table != tables.get(dpid):
                    self._changed[dpid].update(table)
                    for rule in table:
                        self._desired[dpid].pop(rule, None)
            gained += [(dpid, table) for dpid, table in tables.items() if table != before.get(dpid)]
        for dpid, table in gained:  # last, since a flow may pass from one session to another
            self._changed[dpid].update(table)
            self._desired[dpid].update(table)

    def of(self, session_id: str) -> Mapping[int, Table]:
        """A session's desired flows."""
        return self._by_session.get(session_id, {})

    def presume_installed(self) -> None:
        """Until a switch can be read, take it to hold what it should."""
        for dpid, table in self._desired.items():
            self._installed[dpid] = table.copy()

    def installed(self, dpid: int, rules: Iterable[Rule]) -> Table:
        """Those of these flows that a switch is known to hold."""
        table = self._installed[dpid]
        return {rule: table[rule] for rule in rules if rule in table}

    def forget(self, dpid: int) -> None:
        for by_switch in (self._desired, self._installed, self._changed, self._doubtful):
            by_switch.pop(dpid, None)

    def read(self, dpids: Collection[int]) -> dict[int, Table]:
        """What switches hold, for `learn`. Changes may go on meanwhile."""
        self._sent_since_read = {dpid: set() for dpid in dpids}
        return self._switches.read(dpids)

    def learn(self, dpid: int, table: Table) -> set[Rule]:
        """Take a table that was read. Returns the flows that are wrong in it."""
        sent = self._sent_since_read.pop(dpid)  # the answer may be older than these
        table = {rule: actions for rule, actions in table.items() if rule not in sent}
        self._installed[dpid] = table = table | self.installed(dpid, sent)
        self._doubtful[dpid] = {r: each for r, each in self._doubtful[dpid].items() if r in sent}
        wrong = {rule for rule, _ in table.items() ^ self._desired[dpid].items()}
        self._changed[dpid] = wrong.union(self._doubtful[dpid])
        return wrong

    def is_wanted(self, dpid: int, rule: Rule) -> bool:
        return rule in self._desired[dpid]

    def push(self, away: Container[int], but: Container[int] = ()) -> dict[int, str]:
        """Send the difference, though not to switches that are away. Returns the failures."""
        changed, self._changed = self._changed, defaultdict(set)
        changes = {
            dpid: difference
            for dpid, rules in changed.items()
            if (dpid not in away or dpid in but)
            and any(difference := self._difference(dpid, rules))
        }
        failures = self._switches.apply(changes) if changes else {}
        for dpid, difference in changes.items():
            for rule, actions in (mod for part in difference for mod in part):
                if dpid in self._sent_since_read:
                    self._sent_since_read[dpid].add(rule)
                if dpid in failures:
                    self._doubtful[dpid][rule] = actions or ()
                    continue
                self._doubtful[dpid].pop(rule, None)
                if actions is None:
                    self._installed[dpid].pop(rule, None)
                else:
                    self._installed[dpid][rule] = actions
        return failures

    def _difference(self, dpid: int, rules: set[Rule]) -> Difference:
        desired, installed = self._desired[dpid], self._installed[dpid]
        doubtful = self._doubtful[dpid]
        wrong = [r for r in rules if desired.get(r) != installed.get(r) or r in doubtful]
        withdrawals: list[FlowMod] = []
        changes: Table = {}
        additions: list[FlowMod] = []
        # If the table runs out of room, the control flows have had it.
        for rule in sorted(wrong, key=lambda rule: -rule.priority):
            actions = desired.get(rule)
            if actions is None:
                withdrawals.append((rule, None))
            elif rule in installed:
                changes[rule] = actions
            else:
                additions.append((rule, actions))
        if len(changes) > 1:
            for rule, actions in _giving_way(changes, ChainMap(doubtful, installed)).items():
                withdrawals.append((rule, actions))
                if actions == changes[rule]:
                    del changes[rule]
        return Difference(withdrawals, list(changes.items()), additions)


def _giving_way(changes: Table, held: Mapping[Rule, tuple[Action, ...]]) -> Table:
    """The changing flows that hand an output to another, as they are to be until that takes it.

    They gain nothing in that step, so two flows may also exchange outputs.
    """
    old = {rule: outputs_of(rule, held[rule]).keys() for rule in changes}
    new = {rule: outputs_of(rule, actions) for rule, actions in changes.items()}
    gained = {output for rule in changes for output in new[rule].keys() - old[rule]}
    narrowed = {}
    for rule, actions in changes.items():
        if not gained.isdisjoint(old[rule] - new[rule].keys()):
            later = {at for output, at in new[rule].items() if output not in old[rule]}
            narrowed[rule] = tuple(each for at, each in enumerate(actions) if at not in later)
    return narrowed
