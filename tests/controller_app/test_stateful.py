"""Requests, faults and crashes in any order, against fake flow tables."""

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, precondition, rule

from controller_app.core.errors import Unconfirmed
from optical_model import Blocked, InvalidInput, OpticalNetwork, route
from tests.support import oracle
from tests.support.fakes import Crash, FakeNetwork
from tests.support.invariants import FIBRE_KM, Invariants

TOPOLOGIES = [
    ["12", "23", "34", "45", "56", "61", "14", "27", "75", "78", "78", "38"],
    ["12", "13", "14", "25", "26", "37", "38", "56"],
    ["12", "23", "34", "45", "51"],
]
nodes = st.sampled_from("12345678")
picks = st.integers(0, 99)
mishaps = st.one_of(
    st.none(),
    st.none(),
    st.tuples(st.just("crash"), st.integers(0, 3)),
    st.tuples(st.just("cut"), picks),
    st.tuples(st.sampled_from(["refuse", "hang"]), nodes),
)


grids = st.sampled_from(
    [
        {"wavelengths": 3},
        {"wavelengths": 2, "fibre_pairs": True},
        {"slots": 10, "transceivers": "deeprmsa"},
        {"slots": 7, "transceivers": "deeprmsa", "fibre_pairs": True},
    ]
)
algorithms = st.sampled_from(
    ["hslt", "hierarchy", "member-only", "reroute-to-source", "hslt-plus", "ksp-ff"]
)
protections = st.just({}) | st.fixed_dictionaries(
    {"protection": st.sampled_from(["1+1", "best-effort"]), "node_disjoint": st.booleans()}
)


class World(Invariants):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.edges = TOPOLOGIES[0]
        self.net = None
        self.members = {}  # by session id, as acknowledged
        self.asked = {}  # by group: every node ever asked for
        self.doubt = False  # whether a switch that is away may hold what the controller cannot know

    @initialize(grid=grids)
    def start(self, grid):
        self.grid = grid
        state = str(Path(self.folder.name, "state.db"))
        self.net = FakeNetwork(self.network(), state, stated=False, audit_interval=3.0)

    def network(self):
        graph = nx.MultiGraph(self.edges)
        nx.set_edge_attributes(graph, FIBRE_KM, "km")
        return OpticalNetwork.from_graph(graph, ["2", "5"], **self.grid)

    def teardown(self):
        if self.net:
            self.net.store.close()
        self.folder.cleanup()

    def attempt(self, action, mishap):
        """Run an action with a mishap in its way. Returns its result, or None if refused."""
        net, result = self.net, None
        kind, what = mishap or (None, None)
        if kind == "crash":
            net.crash_after = what
        elif kind == "cut":
            net.during_apply = lambda: net.cut(*self.edge(what), settle=False)
        elif kind and what in net.dpids:
            (net.refusing if kind == "refuse" else net.hanging).add(net.dpids[what])
        try:
            with suppress(Blocked, InvalidInput, Unconfirmed):
                result = action() or True
        except Crash:
            net.restart()
            # With no answer, a client cannot know whether its own request took effect.
            result = "unknown"
        self.doubt |= kind in ("crash", "hang") and bool(net.unplugged)
        net.crash_after = net.during_apply = None
        net.refusing.clear()
        net.hanging.clear()
        net.advance(6 if kind == "refuse" else 0.5)
        return result

    def edge(self, pick):
        return self.edges[pick % len(self.edges)]

    def node(self, pick):
        return list(self.net.dpids)[pick % len(self.net.dpids)]

    def choose(self, pick):
        return self.net.sessions[list(self.members)[pick % len(self.members)]]

    @rule(
        source=nodes,
        names=st.sets(nodes, max_size=4),
        algorithm=algorithms,
        gbps=st.sampled_from([25, 60, 100]),
        regroom=st.booleans(),
        shift=st.none() | st.integers(0, 2),
        protection=protections,
        mishap=mishaps,
    )
    def create(self, source, names, algorithm, gbps, regroom, shift, protection, mishap):
        if (
            source not in self.provisioning.network.nodes
            or names - self.provisioning.network.nodes.keys()
        ):
            return
        group = f"232.0.0.{len(self.asked) + 1}"
        wanted = self.asked[group] = names - {source}
        limits = protection | {"gbps": gbps} if "slots" in self.grid else protection
        options = {"group": group, "algorithm": algorithm, "regroom": regroom, **limits}
        if shift is not None:
            options["forest"] = self.planned(source, wanted, algorithm, limits, shift)
        result = self.attempt(lambda: self.net.create(source, *sorted(wanted), **options), mishap)
        made = [each.id for each in self.net.sessions.values() if each.group == group]
        assert result == "unknown" or bool(made) == bool(result)
        self.members |= {session_id: set(wanted) for session_id in made}
        if options.get("forest") and made and mishap is None:
            assert oracle.light_of(result.forest.to_dict()) == oracle.light_of(options["forest"])
        if made and mishap is None and protection.get("protection") == "1+1":
            assert not result.unprotected

    def planned(self, source, names, algorithm, limits, shift):
        """A forest from the topology's file, which knows of no fault and no other session."""
        try:
            forest = route(self.network(), source, sorted(names), algorithm, **limits)
        except (Blocked, InvalidInput):
            return None

        def shifted(leg):
            trees = (tree._replace(wavelength=tree.wavelength + shift) for tree in leg.trees)
            backup = leg.backup and shifted(leg.backup)
            return replace(leg, algorithm="planned", trees=tuple(trees), backup=backup)

        return shifted(forest).to_dict()

    @precondition(lambda self: self.members)
    @rule(pick=picks, name=nodes, mishap=mishaps)
    def join_or_leave(self, pick, name, mishap):
        session = self.choose(pick)
        if name == session.forest.source or name not in self.provisioning.network.nodes:
            return
        self.asked[session.group].add(name)
        controller = self.net.controller
        change = controller.leave if name in session.members else controller.join
        result = self.attempt(lambda: change(session.id, name), mishap)
        if result == "unknown":
            result = self.net.sessions[session.id].members != session.members
        if result:
            self.members[session.id] ^= {name}

    @precondition(lambda self: self.members)
    @rule(pick=picks, mishap=mishaps)
    def delete(self, pick, mishap):
        session = self.choose(pick)
        result = self.attempt(lambda: self.net.controller.delete(session.id), mishap)
        if result is True or (result and session.id not in self.net.sessions):
            del self.members[session.id]

    @precondition(lambda self: self.members)
    @rule(pick=picks, node=picks, skip=st.integers(0, 1), mishap=mishaps)
    def name_ports(self, pick, node, skip, mishap):
        session, name = self.choose(pick), self.node(node)
        ports = self.net.host_ports(name)[skip:]
        self.asked[session.group].add(name)
        if ports:
            self.attempt(lambda: self.net.controller.join(session.id, name, ports), mishap)
            self.members[session.id] |= {name} & set(self.net.current(session).members)

    @precondition(lambda self: self.members)
    @rule(pick=picks, mishap=mishaps)
    def regroom(self, pick, mishap):
        self.attempt(lambda: self.net.controller.regroom(self.choose(pick).id), mishap)

    @rule(pick=picks, mishap=mishaps)
    def cut_or_mend(self, pick, mishap):
        ends = self.net.ends(*self.edge(pick))
        self.attempt(lambda: self.net.set_ports(ends, ends[0] in self.net.down), mishap)

    @rule(pick=picks)
    def silence_or_voice(self, pick):
        self.net.silent ^= set(self.net.ends(*self.edge(pick)))
        self.net.advance(5)

    @rule(node=picks, pick=picks, how=st.sampled_from(["add", "remove", "renumber", "toggle"]))
    def recable_a_host(self, node, pick, how):
        net, name = self.net, self.node(node)
        ports = net.host_ports(name)
        spare = next(number for number in range(20, 99) if number not in ports)
        if how == "add" or not ports:
            net.plug(name, spare)
        elif how == "toggle":
            end = net.dpids[name], ports[pick % len(ports)]
            net.set_ports([end], end in net.down)
        elif (port := net.unplug(name, ports[pick % len(ports)])) and how == "renumber":
            net.plug(name, spare, port)
        self.doubt |= net.dpids[name] in net.unplugged
        net.advance(1)

    @rule(pick=picks, refuses=st.booleans())
    def lose_a_flow(self, pick, refuses):
        net = self.net
        if flows := sorted(key for key in net.light_flows() if key[0] in net.connected):
            dpid, flow = flows[pick % len(flows)]
            del net.tables[dpid][flow]
            net.refusing = {dpid} if refuses else set()
            net.advance(6)
            self.light_reaches_exactly_the_members()
            net.refusing.clear()
            net.advance(6)

    @rule(edges=st.sampled_from(TOPOLOGIES))
    def swap_the_topology(self, edges):
        self.edges = edges
        self.net.swap(self.network())
        self.net.advance(6)

    @rule()
    def mend_everything(self):
        net = self.net
        net.silent.clear()
        net.connect(*(net.names[dpid] for dpid in sorted(net.unplugged)))
        for edge in self.edges:
            net.mend(*edge)
        net.advance(5)
        links = net.controller.view.network()["links"]
        known = [link for link in links if {link["a"], link["b"]} & net.dpids.keys()]
        assert [link["up"] for link in known] == [True] * len(self.edges)

    @rule(node=picks)
    def lose_or_regain_a_control_channel(self, node):
        away = self.net.dpids[self.node(node)] in self.net.unplugged
        (self.net.connect if away else self.net.disconnect)(self.node(node))
        self.net.advance(5)

    @rule(
        name=nodes,
        change=st.sampled_from([{"splitter": True}, {"splitter": False}, {"wavelengths": 2}]),
    )
    def change_a_node(self, name, change):
        refused = "wavelengths" in change and "slots" in self.grid
        if name in self.provisioning.network.nodes and not refused:
            self.net.controller.override(name, change)
            self.net.advance(1)

    @rule(pick=st.none() | picks)
    def restart(self, pick):
        if pick is not None:  # cut while the controller is down
            self.net.down.update(self.net.ends(*self.edge(pick)))
        self.net.restart()
        self.net.advance(5)


TestAnyOrder = pytest.mark.slow(World.TestCase)
TestAnyOrder.settings = settings(
    max_examples=120,
    stateful_step_count=50,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
