"""Requests and replies. The OpenAPI document is generated from these."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from optical_model import ALGORITHMS
from optical_model.demand import MAX_PATHS
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.plant.hardware import MAX_REGENERATORS
from optical_model.plant.transceivers import MAX_GBPS
from optical_model.refusals import Cause
from topology_discovery.live.capabilities import MAX_PORT
from topology_discovery.values import MAX_NAME_LENGTH

MAX_DESTINATIONS = 1000
_TAP = "Where a light-hierarchy enters a destination twice, true on the input that is tapped"
_ROOT = "If a regenerator feeds it, the node where that is"
_PARENT = "With `root`: the index of the earlier tree of its leg that the regenerator taps"
REARRANGE = "Whether other sessions may be moved to make room; by default as the controller is set"

Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH + 10, examples=["8"])]
PortNumber = Annotated[int, Field(ge=1, le=MAX_PORT)]
PortList = Annotated[list[PortNumber], Field(min_length=1, max_length=MAX_DESTINATIONS)]
Protection = Literal["1+1", "best-effort"]


def _list_algorithms(schema: dict[str, Any]) -> None:
    """When the schema is made, which is after plug-ins have been loaded."""
    schema["enum"] = [*ALGORITHMS]


AlgorithmName = Annotated[
    str, Field(min_length=1, max_length=100, json_schema_extra=_list_algorithms)
]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def _ignored() -> Any:
    """For what a forest in a reply has, so that one can be sent back as it is."""
    return Field(None, exclude=True, description="Ignored: the controller works it out")


class GivenLink(_Request):
    tail: Name = Field(alias="from")
    head: Name = Field(alias="to")
    fibre: str | None = Field(None, description="Chooses among parallel fibres")
    feed: str | None = Field(None, description="In a light-hierarchy, the `fibre` that feeds this")
    tap: bool | None = Field(None, description=_TAP)


class GivenTree(_Request):
    wavelength: int = Field(ge=1, le=MAX_WAVELENGTHS, description="Or its first slot")
    slots: int | None = Field(
        None, ge=1, le=MAX_WAVELENGTHS, description="By default as many as its mode needs"
    )
    mode: str | None = Field(
        None, max_length=200, description="On a flexible grid; by default the request's"
    )
    root: Name | None = Field(None, description=_ROOT)
    parent: int | None = Field(None, ge=0, description=_PARENT)
    destinations: list[Name] | None = Field(None, description="Needed only if it is in doubt")
    links: list[GivenLink] = Field(min_length=1)
    n: int | None = _ignored()
    m: int | None = _ignored()


class GivenLeg(_Request):
    source: Name | None = None
    destinations: list[Name] | None = None
    trees: list[GivenTree] = Field(max_length=MAX_DESTINATIONS)
    gbps: float | None = Field(None, ge=0.001, le=MAX_GBPS, description="The request's rate")
    algorithm: str | None = _ignored()
    link_stress: int | None = _ignored()
    cost: int | None = _ignored()
    spectrum: int | None = _ignored()
    regenerators: dict[str, int] | None = _ignored()
    reach: dict[str, Any] | None = _ignored()
    proven: bool | None = _ignored()


class GivenForest(GivenLeg):
    backup: GivenLeg | None = Field(None, description="The second leg of a protected forest")
    protection: Protection | None = Field(None, description="The request's, unless it has its own")
    unprotected: list[Name] | None = Field(None, description="Those that the backup leaves out")
    why_unprotected: dict[str, str] | None = _ignored()
    moves: list[Any] | None = _ignored()


class NewSession(_Request):
    source: Name
    destinations: list[Name] = Field(max_length=MAX_DESTINATIONS, examples=[["9", "10", "11"]])
    group: str | None = Field(
        None,
        max_length=15,
        description="An IPv4 multicast address; by default a free one in 232.0.0.0/8",
        examples=["232.0.1.1"],
    )
    source_port: PortNumber | None = Field(None, description="By default the client port")
    ports: dict[str, PortList] | None = Field(
        None, description="The host ports of destinations; by default each one's client port"
    )
    algorithm: AlgorithmName | None = Field(None, description="By default the controller's")
    metric: Literal["hops", "km"] = Field("hops", description="What makes a path short")
    max_hops: int | None = Field(None, ge=1, le=10**6, description="From source to destination")
    max_km: float | None = Field(None, gt=0, le=10**9, description="From source to destination")
    mode: str | None = Field(
        None,
        min_length=1,
        max_length=200,
        description="Whose GSNR each destination must have; `none` sets aside the default",
        examples=["100G"],
    )
    margin_db: float | None = Field(None, ge=0, le=30, description="Added to what the mode needs")
    min_gsnr_db: float | None = Field(None, ge=-100, le=100, description="In place of a mode")
    gbps: float | None = Field(
        None, ge=0.001, le=MAX_GBPS, description="On a flexible grid, the rate; by default 100"
    )
    paths: int | None = Field(None, ge=1, le=MAX_PATHS, description="For `ksp-ff` and its variants")
    protection: Protection | None = Field(
        None, description="Two copies on disjoint paths: to all, or to all that can have them"
    )
    node_disjoint: bool | None = Field(None, description="The two paths share no node either")
    backup_group: str | None = Field(
        None,
        max_length=15,
        description="With protection, the second copy's address; by default a free one",
    )
    regroom: bool | None = Field(None, description="Whether it moves to a better forest by itself")
    rearrange: bool | None = Field(None, description=REARRANGE)
    pinned: bool | None = Field(None, description="If true, it never moves for another's sake")
    forest: GivenForest | None = Field(None, description="To light in place of a routed one")


class Join(BaseModel):
    """A query string."""

    model_config = ConfigDict(extra="ignore")
    ports: PortList | None = None
    rearrange: bool | None = None


class JoinOptions(BaseModel):
    """A body, in place of the query string."""

    model_config = ConfigDict(extra="ignore", strict=True)
    rearrange: bool | None = Field(None, description=REARRANGE)


class NodeChanges(_Request):
    """A field that is left out stays as it is. Null removes its override."""

    splitter: bool | None = None
    regenerators: int | None = Field(
        None, ge=0, le=MAX_REGENERATORS, description="Sessions that lose theirs are repaired"
    )
    wavelengths: int | None = Field(None, ge=1, le=MAX_WAVELENGTHS)
    client: PortNumber | None = None
    lon: float | None = Field(None, ge=-180, le=180)
    lat: float | None = Field(None, ge=-90, le=90)


class FibreChanges(_Request):
    drain: bool = Field(description="True takes it out of service, and false puts it back")


class Node(BaseModel):
    name: str
    dpid: str = Field(description="16 hex digits")
    splitter: bool
    regenerators: int = Field(description="The size of its pool")
    regenerators_in_use: int
    connected: bool
    wavelengths: int
    client: int | None = Field(description="The host port that is meant where none is named")
    host_ports: list[int] = Field(description="Those that are up")
    lon: float | None
    lat: float | None


class Fibre(BaseModel):
    id: str
    a: str
    b: str
    up: bool
    drained: bool = Field(description="Whether it takes no new light; it may still have some")
    wavelengths: int = Field(description="On a flexible grid, the same as `slots`")
    slots: int | None = Field(description="Of 12.5 GHz; null on a fixed grid")
    km: float | None
    risks: list[str] = Field([], description="What it shares with other fibres, such as a duct")
    fibre_pair: bool = Field(description="Whether each direction has wavelengths of its own")
    used: dict[str, str] = Field(
        description="A session on each wavelength or slot in use either way"
    )
    used_forward: dict[str, str] = Field(description="The session on each wavelength from a to b")
    used_backward: dict[str, str] = Field(description="And from b to a")


class Stayed(BaseModel):
    session: str
    reasons: dict[str, str] = Field(description="Why it could not leave, by destination")
    causes: dict[str, Cause] = Field(description="The same as codes, for programs")


class Drain(BaseModel):
    id: str = Field(description="The fibre's")
    a: str
    b: str
    drained: bool
    moved: list[str] = Field(description="The sessions that have left it")
    made_way: list[str] = Field(description="Other sessions, which moved to make room for those")
    stayed: list[Stayed] = Field(description="If there are none, a drained fibre may be cut")


class Network(BaseModel):
    nodes: list[Node]
    links: list[Fibre]


class TransceiverMode(BaseModel):
    name: str
    gbps: float = Field(description="Of one carrier")
    slots: int = Field(description="Of one carrier, without guard slots")
    gsnr_db: float | None = Field(description="What its receiver needs, before the margin")
    max_km: float | None = Field(description="Its `cd_penalties` may allow less")
    baud_gbd: float | None = Field(None, description="If it is stated, as are the rest")
    power_offset_db: float = Field(0, description="Above the reference channel's power")
    tx_osnr_db: float | None = None
    cd_penalties: list[list[float]] = Field([], description="Pairs of ps/nm and dB, to its limit")
    pmd_penalties: list[list[float]] = Field([], description="The same for ps")
    pdl_penalties: list[list[float]] = Field([], description="The same for dB")


class Modes(BaseModel):
    modes: dict[str, float] = Field(description="The GSNR in dB that each needs, with the margin")
    transceivers: list[TransceiverMode] = Field(description="Their modes; none on a fixed grid")
    guard_slots: int | None = Field(None, description="On a flexible grid, those of each run")
    algorithms: list[str] = Field(description="Those that can route on this grid")


class Link(BaseModel):
    tail: str = Field(alias="from")
    head: str = Field(alias="to")
    fibre: str


class TreeLink(Link):
    feed: str | None = Field(None, description="In a light-hierarchy, the fibre that feeds this")
    tap: bool | None = Field(None, description=_TAP)


class Tree(BaseModel):
    wavelength: int = Field(description="On a flexible grid, its first slot")
    slots: int | None = Field(None, description="On a flexible grid, how many it takes")
    mode: str | None = Field(None, description="On a flexible grid, what its transceivers send")
    n: int | None = Field(None, description="G.694.1: the centre is 193.1 THz + n × 6.25 GHz")
    m: int | None = Field(None, description="G.694.1: the width is m × 12.5 GHz")
    root: str | None = Field(None, description=_ROOT)
    parent: int | None = Field(None, description=_PARENT)
    destinations: list[str]
    links: list[TreeLink]


class Reach(BaseModel):
    hops: int
    km: float | None
    delay_ms: float | None
    skew_ms: float | None = Field(
        None, description="In the working leg: by how much its two legs' delays differ, if known"
    )
    gsnr_db: float | None = Field(None, description="Worst channel, full load, in 0.1 nm; if known")
    margin_db: float | None = Field(None, description="Above the threshold, if there is one")


class Leg(BaseModel):
    source: str
    destinations: list[str]
    algorithm: str
    link_stress: int = Field(description="The number of trees")
    cost: int = Field(description="The number of wavelength channels")
    trees: list[Tree]
    reach: dict[str, Reach]
    gbps: float | None = Field(None, description="On a flexible grid, the rate")
    spectrum: int | None = Field(None, description="On a flexible grid, slots times fibres")
    regenerators: dict[str, int] = Field(
        {}, description="How many it takes at each node, with those of any `backup`"
    )
    proven: bool | None = Field(None, description="From `exact`: whether it is proven optimal")


class Forest(Leg):
    """With protection, the working leg. The other is its `backup`."""

    protection: Protection | None = None
    backup: Leg | None = None
    unprotected: list[str] = Field([], description="The destinations that have only one leg")
    why_unprotected: dict[str, str] = {}


class Move(BaseModel):
    session: str = Field(description="The id of the session that would move")
    old: Forest
    new: Forest


class Plan(Forest):
    moves: list[Move] = Field([], description="With `rearrange`: what would make room, in order")


class Session(BaseModel):
    id: str
    group: str
    state: Literal["active", "degraded"]
    source: str
    source_port: int | None = Field(description="Null while the source has no live host port")
    destinations: list[str] = Field(description="All members, reachable or not")
    receivers: dict[str, list[int]] = Field(description="The host ports that get the light")
    igmp: list[str] = Field(description="The members whose hosts asked by IGMP")
    unreachable: list[str]
    reasons: dict[str, str] = Field(description="Why each of those is unreachable")
    causes: dict[str, Cause] = Field(description="The same as codes, for programs")
    metric: Literal["hops", "km"]
    max_hops: int | None
    max_km: float | None
    mode: str | None
    min_gsnr_db: float | None = Field(description="The threshold, with any margin")
    gbps: float | None = Field(None, description="On a flexible grid, the rate")
    margin_db: float | None = Field(None, description="On a flexible grid, if one was asked for")
    paths: int | None = Field(None, description="If a number was asked for")
    protection: Protection | None = Field(None, description="If it was asked for")
    node_disjoint: bool = False
    backup_group: str | None = Field(None, description="With protection, the second copy's address")
    unprotected: list[str] = Field([], description="The members that have only one of two legs")
    why_unprotected: dict[str, str] = Field({}, description="Why, for each of those")
    unprotected_causes: dict[str, Cause] = Field({}, description="The same as codes")
    notices: list[str] = Field([], description="Where the session may not be what it seems to")
    falls_short: list[str] = Field([], description="Members whose light would not be lit today")
    regroom: bool
    pinned: bool
    idempotency_key: str | None = Field(None, description="If it was made with one")
    forest: Forest


class Regroomed(Session):
    moved: bool = Field(description="False if no fresh forest was better")


class Sessions(BaseModel):
    sessions: list[Session]


class LitLink(Link):
    wavelength: int = Field(description="On a flexible grid, the first slot of its run")
    leg: Literal["working", "backup"] | None = Field(None, description="In a protected session")


class Stop(BaseModel):
    node: str
    wavelength: int | None
    reason: str


class Trace(BaseModel):
    ok: bool = Field(description="Whether exactly the members get the light, once each")
    links: list[LitLink]
    reached: list[str]
    receivers: dict[str, list[int]] = Field(description="The host ports, once for each copy")
    backup_receivers: dict[str, list[int]] = Field({}, description="Likewise for `backup_group`")
    missing: list[str]
    unexpected: list[str]
    stops: list[Stop]


class Health(BaseModel):
    status: Literal["ok"]
    role: Literal["leader", "standby"]
    leader: str | None = Field(None, description="With etcd: the leader's URL, if there is one")
    controllers: list[str] = Field([], description="With etcd: the URLs of all the controllers")


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    destinations: list[str] = Field([], description="When blocked: who could not be served")
    reasons: dict[str, str] = Field({}, description="When blocked: why, for each")
    causes: dict[str, Cause] = Field({}, description="When blocked: the same as codes")
    nearest: list[str] = Field([], description="For an unknown node: the names most like it")
    switches: dict[str, str] = Field({}, description="The switches that did not confirm")
    role: str | None = Field(None, description="From /healthz: as when it is healthy")
    leader: str | None = Field(None, description="From a standby or /healthz: the leader's URL")
    controllers: list[str] = Field([], description="From /healthz: as when it is healthy")
