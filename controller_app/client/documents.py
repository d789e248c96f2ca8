"""The types of the dicts that the controller answers with."""

from typing import Any, TypedDict


class _ForestExtras(TypedDict, total=False):
    gbps: float  # on a flexible grid, as is the next
    spectrum: int
    regenerators: dict[str, int]  # if it takes any
    moves: list[dict[str, Any]]  # in a plan with `rearrange`
    protection: str  # if it was asked for, as are the rest
    backup: "Forest"
    unprotected: list[str]
    why_unprotected: dict[str, str]


class Forest(_ForestExtras):
    """A dict that describes a light-forest, or the working leg of a protected one.

    On a flexible grid it also has ``gbps`` and ``spectrum``. With protection it also has
    ``protection``, ``backup``, ``unprotected`` and ``why_unprotected``. A plan with ``rearrange``
    also has ``moves``, each with the id of a ``session`` and its ``old`` and ``new`` forests. If it
    takes any ``regenerators``, that says how many at each node, for both legs together.

    Attributes
    ----------
    source, destinations
        The names of the node that sends, and of those that this leg serves.
    algorithm
        The algorithm that routed it.
    link_stress, cost
        The number of its trees, and of their links.
    trees
        Each has a ``wavelength``, ``destinations`` and ``links``. One that a regenerator feeds also
        has that node as its ``root``, and as its ``parent`` the index of the tree that is tapped.
    reach
        For each destination: ``hops``, ``km``, ``delay_ms``, and ``gsnr_db`` if known.
    """

    source: str
    destinations: list[str]
    algorithm: str
    link_stress: int
    cost: int
    trees: list[dict[str, Any]]
    reach: dict[str, dict[str, Any]]


class _SessionExtras(TypedDict, total=False):
    gbps: float  # on a flexible grid
    margin_db: float
    paths: int
    idempotency_key: str
    notices: list[str]
    falls_short: list[str]
    protection: str  # if it was asked for, as are the rest
    node_disjoint: bool
    backup_group: str
    unprotected: list[str]
    unprotected_causes: dict[str, str]
    why_unprotected: dict[str, str]


class Session(_SessionExtras):
    """A dict that describes a session. It also has the other options that it was made with.

    With protection it also has ``backup_group`` and ``unprotected``. Why a member is unprotected
    is in ``why_unprotected``, and as a code in ``unprotected_causes``.

    Attributes
    ----------
    id
        What the client's methods know it by.
    group
        The IPv4 multicast address to send to.
    state
        "active", or "degraded" while a member is unreachable.
    source, source_port
        The node that sends, and its host port. The port is None while no host port is live.
    destinations
        All the members, whether or not they have light.
    receivers
        For each member, the host ports that get the light.
    igmp
        The members whose hosts asked by IGMP.
    unreachable, reasons
        The members that have no light, and why for each.
    causes
        Those reasons as codes, for programs. The :doc:`glossary </glossary>` lists them.
    metric, max_hops, max_km, mode, min_gsnr_db
        Its limits. The threshold includes any margin.
    regroom
        Whether it moves to a better forest by itself.
    pinned
        Whether it is never moved for another session's sake.
    forest
        The `Forest` that is lit.
    """

    id: str
    group: str
    state: str
    source: str
    source_port: int | None
    destinations: list[str]
    receivers: dict[str, list[int]]
    igmp: list[str]
    unreachable: list[str]
    reasons: dict[str, str]
    causes: dict[str, str]
    metric: str
    max_hops: int | None
    max_km: float | None
    mode: str | None
    min_gsnr_db: float | None
    regroom: bool
    pinned: bool
    forest: Forest


class Regroomed(Session):
    """A `Session` after a request to regroom it.

    Attributes
    ----------
    moved
        Whether a better forest was found.
    """

    moved: bool


class Network(TypedDict):
    """A dict that describes the network that the controller has found.

    Attributes
    ----------
    nodes
        Each has ``name``, ``dpid``, ``splitter``, ``regenerators``, ``regenerators_in_use``,
        ``connected`` and ``host_ports``, among others.
    links
        The fibres. Each has ``id``, ``a``, ``b``, ``up``, ``drained``, ``km`` and ``used``, among
        others.
    """

    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]


class Drain(TypedDict):
    """A dict that says what came of draining a fibre, or of ending that.

    Attributes
    ----------
    id, a, b
        The fibre's id, and the names of its ends.
    drained
        Whether it now takes no new light.
    moved
        The ids of the sessions that have left it.
    made_way
        The ids of other sessions, which moved to make room for those.
    stayed
        Those that could not leave, and keep their light. Each has its id as ``session``, and
        ``reasons`` and ``causes`` by destination.
    """

    id: str
    a: str
    b: str
    drained: bool
    moved: list[str]
    made_way: list[str]
    stayed: list[dict[str, Any]]


class _TraceExtras(TypedDict, total=False):
    backup_receivers: dict[str, list[int]]  # of a protected session


class Trace(_TraceExtras):
    """A dict that says where a session's light goes. With protection it has ``backup_receivers``.

    Attributes
    ----------
    ok
        Whether exactly the members get the light, once each.
    links
        The links that the light crosses.
    reached, receivers
        The nodes that deliver it, and for each the host ports.
    missing, unexpected
        The members that it does not reach, and the other nodes that it does.
    stops
        Where it ends too soon. Each has a ``node``, a ``wavelength`` and a ``reason``.
    """

    ok: bool
    links: list[dict[str, Any]]
    reached: list[str]
    receivers: dict[str, list[int]]
    missing: list[str]
    unexpected: list[str]
    stops: list[dict[str, Any]]
