"""Scenario files: their form, and the checks made before anything starts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from optical_model import Blocked, Demand, InvalidInput, Limits, OpticalNetwork
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.routing import route_demand
from topology_discovery import FileError, load_topology, values
from topology_discovery.files.documents import Document
from topology_discovery.files.quality import optics_settings
from topology_discovery.files.text import reading
from topology_discovery.files.transceivers import stated_transceivers
from topology_discovery.selection import choose_regenerators, choose_splitters

log = logging.getLogger("lightforest")

ACTIONS = (
    "create",
    "join",
    "leave",
    "regroom",
    "delete",
    "cut",
    "silence",
    "mend",
    "drain",
    "undrain",
    "kill",
    "restart",
    "wait",
)

Name = Annotated[str, BeforeValidator(values.name)]
Seconds = Annotated[float, Field(ge=0, le=86400)]
Count = Annotated[int, Field(ge=0)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key.strip().lower(): value for key, value in given.items()}
        raise ValueError("this must be a mapping of keys to values")


class Create(_Part):
    session: Name
    source: Name
    to: list[Name] = []
    algorithm: str = "hslt"
    metric: str = "hops"
    max_hops: int | None = None
    max_km: float | None = None
    mode: str | None = None
    min_gsnr_db: float | None = None
    margin_db: float | None = None
    gbps: float | None = None
    paths: int | None = None
    protection: str | None = None
    node_disjoint: bool = False
    regroom: bool | None = None
    rearrange: bool | None = None
    pinned: bool | None = None

    @property
    def demand(self) -> Demand:
        return Demand(self.source, self.to, Limits.among(self.model_dump()))


class Member(_Part):
    session: Name
    node: Name


class Join(Member):
    rearrange: bool | None = None


class StepExpectation(_Part):
    """What holds after a step. `session` defaults to the step's own."""

    session: Name | None = None
    blocked: bool = False
    stayed: list[Name] = []  # the sessions that cannot leave a drained fibre
    state: Literal["active", "degraded"] | None = None
    unreachable: list[Name] | None = None
    reason: str | None = None  # words in the reason for each of those
    unprotected: list[Name] | None = None
    trees: Count | None = None  # this and the next two are of both legs together
    channels: Count | None = None
    modes: list[str] | None = None  # of its trees, in any order
    regenerators: dict[Name, Count] | None = None  # that it takes, by node

    def facts(self) -> dict[str, Any]:
        return self.model_dump(exclude={"session", "blocked", "stayed"}, exclude_none=True)


class Step(_Part):
    at: Seconds | None = None
    create: Create | None = None
    join: Join | None = None
    leave: Member | None = None
    regroom: Name | None = None
    delete: Name | None = None
    cut: tuple[Name, Name] | None = None
    silence: tuple[Name, Name] | None = None
    kill: Literal["leader"] | None = None
    mend: tuple[Name, Name] | None = None
    drain: tuple[Name, Name] | None = None
    undrain: tuple[Name, Name] | None = None
    restart: Literal["controller"] | None = None
    wait: Seconds | None = None
    expect: StepExpectation = StepExpectation()

    @model_validator(mode="after")
    def _one_action(self) -> "Step":
        if sum(getattr(self, action) is not None for action in ACTIONS) != 1:
            raise ValueError(f"a step has exactly one of {', '.join(ACTIONS)}")
        return self

    @property
    def action(self) -> str:
        return next(action for action in ACTIONS if getattr(self, action) is not None)

    @property
    def session(self) -> str | None:
        subject = self.create or self.join or self.leave
        return subject.session if subject else self.delete or self.regroom

    @property
    def ends(self) -> tuple[str, str] | None:
        """Of the fibres that it acts on."""
        return self.cut or self.silence or self.mend or self.drain or self.undrain

    def __str__(self) -> str:
        member, fibre = self.join or self.leave, self.ends
        other = self.restart or self.kill or self.wait
        detail = member.node if member else "–".join(fibre) if fibre else other
        return " ".join(str(word) for word in (self.action, self.session, detail) if word)


class DeliveryExpectation(_Part):
    """Limits for some receivers, over the whole run. By default it covers them all."""

    session: Name | None = None
    nodes: list[Name] | None = None
    max_lost: Count | None = None
    max_outage_ms: Annotated[float, Field(ge=0)] | None = None


class Scenario(_Part):
    name: str = ""
    topology: str
    read_as: str | None = None
    equipment: str | None = None
    optics: dict[str, Any] = {}
    splitters: str | list[Name] | None = None
    regenerators: Any = None  # each site's pool, or the words of `--regenerators`
    wavelengths: int | None = Field(None, ge=1, le=MAX_WAVELENGTHS)
    fibre_pairs: bool | None = None
    slots: int | None = Field(None, ge=1, le=MAX_WAVELENGTHS)
    transceivers: Any = None  # a name, a path, or the table itself
    seed: int | None = None
    controllers: int = Field(1, ge=1, le=9)
    bfd: bool = False
    rate: float = Field(200, ge=1, le=2000)  # packets a second, for each session
    pause: Seconds = 0.5  # after each step, unless the next says when it is due
    timeline: list[Step] = Field(min_length=1, max_length=10_000)
    expect: list[DeliveryExpectation] = Field([], max_length=10_000)


def shipped_scenarios() -> dict[str, Path]:
    folder = Path(str(files(__package__).joinpath("scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_scenario(source: str) -> tuple[Scenario, OpticalNetwork]:
    """Read a file, or a shipped scenario by name, and build its network."""
    path = Path(source)
    if not path.is_file() and not path.suffix:
        shipped = shipped_scenarios()
        if source not in shipped:
            raise InvalidInput(f"{source}: no such file, nor one of {', '.join(shipped)}")
        path = shipped[source]
    notices: list[str] = []
    with reading(path, notices) as text:
        document = Document(text)
        with _located(document):
            scenario = Scenario.model_validate(document.data)
        scenario.name = scenario.name or path.stem
        network = _network(scenario, path.parent, document, notices)
        _check_names(scenario, network, document)
    for notice in notices:
        log.warning("%s: %s", path, notice)
    return scenario, network


@contextmanager
def _located(document: Document) -> Iterator[None]:
    try:
        yield
    except ValidationError as invalid:
        # A misspelt key also makes the right one missing, and is the more telling of the two.
        error = min(invalid.errors(), key=lambda each: each["type"] != "extra_forbidden")
        key = next((part for part in reversed(error["loc"]) if isinstance(part, str)), "the file")
        unknown = error["type"] == "extra_forbidden"
        cause = "no such key here" if unknown else error["msg"].removeprefix("Value error, ")
        raise FileError(f"{key}: {cause}", document.line(error["loc"])) from None


def _network(
    scenario: Scenario, folder: Path, document: Document, notices: list[str]
) -> OpticalNetwork:
    with document.at("topology"):
        equipment = folder / scenario.equipment if scenario.equipment else None
        beside = folder / scenario.topology
        topology = load_topology(
            beside if beside.is_file() else scenario.topology, equipment, scenario.read_as
        )
        for notice in topology.notices:
            log.warning("%s: %s", scenario.topology, notice)
    transceivers = None
    if not values.absent(scenario.transceivers):
        with document.at("transceivers"):
            transceivers = stated_transceivers(scenario.transceivers, notices, folder)
    with document.at("slots" if scenario.slots else "transceivers"):
        network = topology.network(
            wavelengths=scenario.wavelengths,
            fibre_pairs=scenario.fibre_pairs,
            slots=scenario.slots,
            transceivers=transceivers,
        )
    with document.at("optics"):
        network = network.with_optics(**optics_settings(scenario.optics))
    if scenario.regenerators is not None:
        with document.at("regenerators"):
            network = network.with_regenerators(_pools(scenario.regenerators, network))
    with document.at("splitters"):
        chosen = scenario.splitters
        if isinstance(chosen, str):
            chosen = choose_splitters(chosen, network, scenario.seed)
        return network if chosen is None else network.with_splitters(chosen)


def _pools(given: object, network: OpticalNetwork) -> dict[str, int]:
    if isinstance(given, str):
        return choose_regenerators(given, network)
    if not isinstance(given, dict):
        raise ValueError("regenerators are given for each site, as in {Denver: 8, Chicago: 4}")
    return {values.name(name): values.regenerators(size) for name, size in given.items()}


def _check_names(scenario: Scenario, network: OpticalNetwork, document: Document) -> None:
    sources: dict[str, str] = {}  # of the sessions that exist at this point of the timeline
    receivers: dict[str, set[str]] = {}  # of every session, ever
    latest = 0.0
    alive = scenario.controllers
    for index, step in enumerate(scenario.timeline):
        with document.at("timeline", index, step.action):
            _check_step(step, network, sources, receivers)
            alive = scenario.controllers if step.restart else alive - bool(step.kill)
            if not alive:
                raise ValueError("this would leave no controller; raise `controllers`")
        with document.at("timeline", index, "at"):
            if step.at is not None and step.at < latest:
                raise ValueError(f"this step comes after one at {latest:g} s")
            latest = step.at or latest
        with document.at("timeline", index, "expect"):
            network.require(*step.expect.unreachable or (), *step.expect.unprotected or ())
            network.require(*step.expect.regenerators or ())
            if step.expect.blocked and not (step.create or step.join):
                raise ValueError("only create and join can be blocked")
            if step.expect.stayed and not step.drain:
                raise ValueError("only a drain has sessions that stayed")
            if unknown := [name for name in step.expect.stayed if name not in sources]:
                raise ValueError(f"there is no session {unknown[0]!r} at this point")
            if step.expect.facts() and (step.expect.session or step.session) not in sources:
                raise ValueError("say which session is meant; it must exist after this step")
    for index, expectation in enumerate(scenario.expect):
        with document.at("expect", index):
            if expectation.max_lost is None and expectation.max_outage_ms is None:
                raise ValueError("give max_lost or max_outage_ms")
            if expectation.session and expectation.session not in receivers:
                raise ValueError(f"no step creates a session {expectation.session!r}")
            covered = (
                nodes for name, nodes in receivers.items() if expectation.session in (name, None)
            )
            if strangers := set(expectation.nodes or ()).difference(*covered):
                raise ValueError(f"{', '.join(sorted(strangers))} is never a destination there")


def _check_step(
    step: Step, network: OpticalNetwork, sources: dict[str, str], receivers: dict[str, set[str]]
) -> None:
    if new := step.create:
        if new.session in receivers:
            raise ValueError(f"an earlier step creates a session {new.session!r}")
        with suppress(Blocked):  # a mistake in the request shows at once; blocking is a result
            route_demand(network, new.demand, new.algorithm, time_limit=0.001)
        if not step.expect.blocked:
            sources[new.session], receivers[new.session] = new.source, set(new.to)
    elif step.session and step.session not in sources:
        raise ValueError(f"there is no session {step.session!r} at this point")
    elif member := step.join or step.leave:
        network.require(member.node)
        if member.node == sources[member.session]:
            raise ValueError(f"{member.node} is the session's source")
        if step.join and not step.expect.blocked:
            receivers[member.session].add(member.node)
    elif step.delete:
        del sources[step.delete]
    elif ends := step.ends:
        network.require(*ends)
        if not any({fibre.a, fibre.b} == set(ends) for fibre in network.fibres.values()):
            raise ValueError(f"there is no fibre between {ends[0]} and {ends[1]}")
