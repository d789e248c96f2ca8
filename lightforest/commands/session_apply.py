"""`lightforest session apply`: checks a whole plan against the live network, and then lights it.

Each session has an idempotency key made from its entry in the plan. The controller keeps that for
as long as the session exists, so a later run knows which are lit, wherever they have moved.
An entry that came from `session list` is known by its id.
"""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from controller_app.client import ApiError, Client, Network, Session, Unreachable
from controller_app.core.admission import MAX_SESSIONS
from controller_app.core.sessions.groups import Groups
from lightforest.output import counted, print_json, records_table
from lightforest.plans.plan_file import Json, Keys, read_sessions, request_of
from optical_model import Channel, Fibre, Grid, InvalidInput, Node, OpticalNetwork
from optical_model.legs import legs_in

_SHOWN = 20  # problems, without --json
_SAME_NETWORK = (
    "a plan needs the topology, splitters and grid it was made for, and enough wavelengths "
    "and regenerators"
)

_LIVE = "the sessions that are lit"


class Problem(NamedTuple):
    status: int  # as the REST API has them
    detail: str


@dataclass
class Entry:
    """One of the plan's sessions, and what has become of it."""

    number: int  # from 1, in the plan's order
    planned: Json
    name: str | None = None
    key: str = ""
    id: str | None = None  # of the session that it was listed from
    outcome: str = "pending"  # or unserved, kept or lit
    session: Session | None = None
    problem: Problem | None = None
    request: Json = field(init=False)  # as planned, with what the check settles: fibres and groups

    def __post_init__(self) -> None:
        self.request = dict(self.planned)

    @property
    def is_waiting(self) -> bool:
        """Whether it is a well-formed session that is not known to be lit."""
        return bool(self.key) and self.outcome == "pending"

    @property
    def groups(self) -> list[str]:
        """Those that it names."""
        return [self.request[key] for key in ("group", "backup_group") if key in self.request]

    @property
    def legs(self) -> list[Mapping[str, Any]]:
        return list(legs_in(self.request["forest"]).values())

    @property
    def trees(self) -> list[Json]:
        return [tree for leg in self.legs for tree in leg["trees"]]

    def __str__(self) -> str:
        names = self.request.get("destinations")
        if not isinstance(names, list):
            return f"session {self.number}"
        shown = ", ".join(map(str, names[:4])) + ", ..." * (len(names) > 4)
        label = f"{(self.name or self.id)!r:.80}, " if self.name or self.id else ""
        return f"session {self.number} ({label}{self.request.get('source')} to {shown or 'nobody'})"


def apply(client: Client, args: Namespace) -> int:
    entries = read_plan(args.plan)
    while True:
        check(client, entries)
        passed = not any(entry.problem for entry in entries)
        if passed and not args.dry_run:
            light(client, entries)
        if not _is_overtaken(client, entries):
            break
    refused = not passed and not any(entry.outcome == "lit" for entry in entries)
    problems = [(entry, entry.problem) for entry in entries if entry.problem]
    if args.json:
        print_json(_report(entries))
    elif not refused:
        print(_text(entries) + "; the check found no problem" * args.dry_run)
    for entry, problem in problems[:_SHOWN]:
        print(f"lightforest: {entry}: {problem.detail}", file=sys.stderr)
    if refused:
        rest = "; --json lists them all" if len(problems) > _SHOWN else ""
        summary = f"{counted(len(problems), 'session')} cannot be lit, so nothing was changed{rest}"
        print(f"lightforest: {summary}", file=sys.stderr)
        if any(problem.status == 422 for _, problem in problems):
            print(f"lightforest: {_SAME_NETWORK}", file=sys.stderr)
    elif problems:
        print("lightforest: stopped there; apply the plan again to go on", file=sys.stderr)
    return max((2 if each.status in (400, 413, 422) else 1 for _, each in problems), default=0)


def _is_overtaken(client: Client, entries: list[Entry]) -> bool:
    """Whether another run has lit some of the plan since the check, which may explain a refusal."""
    waiting = [entry for entry in entries if entry.is_waiting]
    if not any(entry.problem and entry.problem.status in (409, 422) for entry in waiting):
        return False
    try:
        live = _by_key(client.sessions())
    except (ApiError, Unreachable):
        return False  # what this run has done must still be reported
    return any(entry.key in live for entry in waiting)


def _by_key(sessions: list[Session]) -> dict[str, Session]:
    return {each["idempotency_key"]: each for each in sessions if "idempotency_key" in each}


def read_plan(path: str) -> list[Entry]:
    listed = read_sessions(path)
    keys = Keys(listed)
    entries = [_entry(number, each, keys) for number, each in enumerate(listed, 1)]
    first_with: dict[str, int] = {}
    for entry in (each for each in entries if each.key):
        for label in filter(None, (entry.key, entry.id)):
            if (first := first_with.setdefault(label, entry.number)) != entry.number:
                detail = f"the plan's session {first} has the id or key {label!r:.80} too"
                entry.key, entry.problem = "", Problem(422, detail)
    return entries


def _entry(number: int, given: Json, keys: Keys) -> Entry:
    name = given.get("name")
    if "forest" not in given:
        return Entry(number, given, name, problem=Problem(422, "it has no `forest`"))
    if given["forest"] is None:
        return Entry(number, given, name, outcome="unserved")
    try:
        request = request_of(given)
    except InvalidInput as error:
        return Entry(number, given, name, problem=Problem(422, str(error)))
    return Entry(number, request, name, keys.of(given, request), given.get("id"))


def check(client: Client, entries: list[Entry]) -> None:
    """Find those that are lit already, and give each other one its live fibres or its problem.

    The controller judges each session alone. What is left to see here is how they go together.
    """
    live = client.sessions()
    by_key, by_id = _by_key(live), {each["id"]: each for each in live}
    bookings = _Bookings(client.network())
    room = MAX_SESSIONS - len(live)
    for entry in (each for each in entries if each.is_waiting):
        entry.request, entry.problem = dict(entry.planned), None  # it may have been checked before
        if session := by_id.get(entry.id or "") or by_key.get(entry.key):
            entry.outcome, entry.session = "kept", session
        else:
            entry.problem = _try(client, entry)
            if not entry.problem and bookings.step_aside(entry):
                entry.problem = _try(client, entry)
            entry.problem = entry.problem or bookings.book(entry)
            room -= 1
            if room < 0 and not entry.problem:
                entry.problem = Problem(409, f"a controller holds at most {MAX_SESSIONS} sessions")
    _name_second_groups([e for e in entries if e.outcome == "pending" and not e.problem], live)


def _name_second_groups(pending: list[Entry], live: list[Session]) -> None:
    """For those that name one of two groups. The controller might choose a later entry's."""
    taken = {group for entry in pending for group in entry.groups}
    taken.update(each.get("backup_group", "") for each in live)
    taken.update(each["group"] for each in live)
    groups = Groups(taken, rest=0)
    for entry in pending:
        if 0 < len(entry.groups) < len(entry.legs):
            unnamed = "backup_group" if "group" in entry.request else "group"
            entry.request[unnamed] = groups.twin(entry.groups[0], now=0)
            taken.add(entry.request[unnamed])


def _try(client: Client, entry: Entry) -> Problem | None:
    try:
        forest = client.plan(**entry.request)
    except ApiError as error:
        if error.status not in (400, 409, 413, 422):
            raise
        return Problem(error.status, str(error))
    entry.request["forest"] = {key: value for key, value in forest.items() if key != "reach"}
    return None


class _Bookings:
    """The channels, regenerators and groups that the plan's sessions will take."""

    def __init__(self, network: Network) -> None:
        self._fibres = {fibre["id"]: fibre for fibre in network["links"]}
        self._between: dict[frozenset[str], list[Json]] = {}
        for fibre in network["links"]:
            self._between.setdefault(frozenset((fibre["a"], fibre["b"])), []).append(fibre)
        self._network = _as_lit(network)
        self._entries: dict[Hashable, Entry] = {}  # by their names in the ledger
        self._groups: dict[str, Entry] = {}
        self._nodes = {node["name"]: node for node in network["nodes"]}
        self._regenerators: Counter[str] = Counter()  # by node

    def step_aside(self, entry: Entry) -> bool:
        """Move links off booked channels to parallel fibres. Returns whether any was moved."""
        moved = False
        for tree in entry.trees:
            # A protected session's legs may lie side by side, and must not meet.
            others = [leg for leg in entry.legs if all(each is not tree for each in leg["trees"])]
            beside = {link["fibre"] for leg in others for t in leg["trees"] for link in t["links"]}
            # Through a regenerator, a leg may come back on the wavelength that it went out on.
            own = {
                channel
                for other in entry.trees
                for link in (other["links"] if other is not tree else ())
                for channel in self._channels(link["fibre"], link["from"], other)
            }
            new_ids = {}
            for link in tree["links"]:
                parallel = self._between.get(frozenset((link["from"], link["to"])), [])
                free = [
                    each["id"]
                    for each in parallel
                    if self._is_free(each, link["from"], tree)
                    and own.isdisjoint(self._channels(each["id"], link["from"], tree))
                ]
                if free and link["fibre"] not in free:
                    free.sort(key=beside.__contains__)
                    new_ids[link["fibre"]] = free[0]
                    link["fibre"] = free[0]
                    moved = True
                if link.get("feed") in new_ids:
                    link["feed"] = new_ids[link["feed"]]
        return moved

    def book(self, entry: Entry) -> Problem | None:
        for group in entry.groups:
            if (first := self._groups.setdefault(group, entry)) is not entry:
                detail = f"group {group} is also that of the plan's session {first.number}"
                return Problem(409, detail)
        ledger, wanted = self._network.occupancy, set()
        for tree in entry.trees:
            for link in tree["links"]:
                if link["fibre"] not in self._fibres:
                    return Problem(409, f"fibre {link['fibre']} has only just been discovered")
                for channel in self._channels(link["fibre"], link["from"], tree):
                    if other := self._entries.get(ledger.holder(channel)):
                        return _clash(tree, link, channel.slot, other)
                    wanted.add(channel)
        if problem := self._book_regenerators(entry):
            return problem
        # The controller has found them free, and it has the later word.
        if not wanted.isdisjoint(ledger.held_by(_LIVE)):
            ledger.hold(_LIVE, ledger.held_by(_LIVE) - wanted)
        ledger.hold(entry.number, wanted)
        self._entries[entry.number] = entry
        return None

    def _book_regenerators(self, entry: Entry) -> Problem | None:
        wanted = entry.request["forest"].get("regenerators", {})
        for name, number in wanted.items():
            # The controller has found enough for this session alone.
            if booked := self._regenerators[name]:
                node = self._nodes.get(name, {})
                free = node.get("regenerators", 0) - node.get("regenerators_in_use", 0)
                if booked + number > free:
                    detail = f"{name} has {counted(free, 'free regenerator')}"
                    return Problem(409, f"{detail}, and the plan's earlier sessions take {booked}")
        self._regenerators.update(wanted)
        return None

    def _is_free(self, fibre: Json, sender: str, tree: Json) -> bool:
        ledger, channels = self._network.occupancy, self._channels(fibre["id"], sender, tree)
        is_open = fibre["up"] and not fibre.get("drained")
        return is_open and all(ledger.has(each) and ledger.is_free(each) for each in channels)

    def _channels(self, fibre_id: str, sender: str, tree: Json) -> list[Channel]:
        lane = self._network.grid.lane(fibre_id, sender)
        return [Channel(lane, slot) for slot in _run(tree)]


def _as_lit(live: Network) -> OpticalNetwork:
    """The controller's network, with the channels that its sessions have."""
    links = live["links"]
    network = OpticalNetwork(
        [Node(node["name"]) for node in live["nodes"]],
        [Fibre(each["id"], each["a"], each["b"], each["wavelengths"]) for each in links],
        grid=Grid(fibre_pairs=any(each["fibre_pair"] for each in links)),
    )
    used = [
        Channel(network.grid.lane(each["id"], each[sender]), int(slot))
        for each in links
        for sender, way in (("a", "used_forward"), ("b", "used_backward"))
        for slot in each[way]
    ]
    network.hold_channels(_LIVE, used)
    return network


def _run(tree: Json) -> range:
    return range(tree["wavelength"], tree["wavelength"] + tree.get("slots", 1))


def _clash(tree: Json, link: Json, slot: int, other: Entry) -> Problem:
    unit = "slot" if "slots" in tree else "wavelength"
    detail = f"the plan's session {other.number} also has {unit} {slot} "
    detail += f"between {link['from']} and {link['to']}"
    theirs = (each for its in other.trees if slot in _run(its) for each in its["links"])
    if not any((each["fibre"], each["from"]) == (link["fibre"], link["from"]) for each in theirs):
        detail += ", the other way, and this network has no fibre pairs"
    return Problem(409, detail)


def light(client: Client, entries: list[Entry]) -> None:
    """Stops at the first that fails."""
    pending = [entry for entry in entries if entry.outcome == "pending"]
    # Named groups go first, or the controller might hand one of them to another session.
    pending.sort(key=lambda entry: not entry.groups)
    for entry in pending:
        try:
            entry.session = client.create(**entry.request, idempotency_key=entry.key)
        except (ApiError, Unreachable) as error:
            entry.problem = Problem(getattr(error, "status", 503), str(error))
            return
        entry.outcome = "lit"


def _report(entries: list[Entry]) -> Json:
    outcomes = Counter(entry.outcome for entry in entries)
    problems = [{"number": e.number, **e.problem._asdict()} for e in entries if e.problem]
    return {
        "ok": not problems,
        **{outcome: outcomes[outcome] for outcome in ("lit", "kept", "pending", "unserved")},
        "problems": problems,
        "sessions": [_row(entry) for entry in entries],
    }


def _row(entry: Entry) -> Json:
    session: Json = dict(entry.session or {})
    return {
        "number": entry.number,
        "name": entry.name,
        "outcome": entry.outcome,
        **{name: session.get(name) for name in ("id", "group", "state")},
        **{name: entry.request.get(name) for name in ("source", "destinations")},
    }


def _text(entries: list[Entry]) -> str:
    outcomes = Counter(entry.outcome for entry in entries)
    words = {"kept": "lit already", "pending": "not yet lit", "unserved": "unserved by the plan"}
    others = (f"{outcomes[each]} {text}" for each, text in words.items() if outcomes[each])
    summary = "; ".join([f"lit {counted(outcomes['lit'], 'session')}", *others])
    rows = [_row(entry) for entry in entries]
    has_names = any(entry.name for entry in entries)
    for row in rows:
        if not has_names:
            del row["name"]
        if isinstance(row["destinations"], list):
            row["destinations"] = ", ".join(map(str, row["destinations"]))
    return f"{records_table(rows)}\n{summary}" if rows else summary
