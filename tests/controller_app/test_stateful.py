"""Requests, faults and crashes in any order, against fake flow tables."""

import tempfile
from contextlib import suppress
from pathlib import Path

import networkx as nx
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from controller_app.core.cross_connects.flows import cross_connects
from controller_app.core.errors import Unconfirmed
from optical_model import Blocked, OpticalNetwork, validate
from tests.support.fakes import Crash, FakeNetwork

EDGES = ["12", "23", "34", "45", "56", "61", "14", "27", "75", "78", "78", "38"]
nodes = st.sampled_from("12345678")
edges = st.sampled_from(EDGES)
picks = st.integers(0, 99)
mishaps = st.one_of(
    st.none(),
    st.none(),
    st.tuples(st.just("crash"), st.integers(0, 3)),
    st.tuples(st.just("cut"), edges),
    st.tuples(st.sampled_from(["refuse", "hang"]), nodes),
)


class World(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        network = OpticalNetwork.from_graph(nx.MultiGraph(EDGES), ["2", "5"], wavelengths=3)
        self.net = FakeNetwork(network, str(Path(self.folder.name, "state.db")))
        self.members = {}  # by session id, as acknowledged
        self.asked = {}  # by group: every node ever asked for
        self.doubt = False  # whether a switch that is away may hold unconfirmed flows

    def teardown(self):
        self.net.store.close()
        self.folder.cleanup()

    @property
    def provisioning(self):
        return self.net.controller.provisioning

    def attempt(self, action, mishap):
        """Run an action with a mishap in its way. Returns its result, or None if refused."""
        net, result = self.net, None
        kind, what = mishap or (None, None)
        if kind == "crash":
            net.crash_after = what
        elif kind == "cut":
            net.during_apply = lambda: net.cut(*what, settle=False)
        elif kind:
            (net.refusing if kind == "refuse" else net.hanging).add(net.dpids[what])
        try:
            with suppress(Blocked, Unconfirmed):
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

    def choose(self, pick):
        return self.provisioning.sessions[list(self.members)[pick % len(self.members)]]

    @rule(
        source=nodes,
        names=st.sets(nodes, max_size=4),
        algorithm=st.sampled_from(["hslt", "hierarchy", "member-only", "reroute-to-source"]),
        mishap=mishaps,
    )
    def create(self, source, names, algorithm, mishap):
        if (
            source not in self.provisioning.network.nodes
            or names - self.provisioning.network.nodes.keys()
        ):
            return
        group = f"232.0.0.{len(self.asked) + 1}"
        wanted = self.asked[group] = names - {source}
        result = self.attempt(
            lambda: self.net.create(source, *sorted(wanted), group=group, algorithm=algorithm),
            mishap,
        )
        made = [each.id for each in self.provisioning.sessions.values() if each.group == group]
        assert result == "unknown" or bool(made) == bool(result)
        self.members |= {session_id: set(wanted) for session_id in made}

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
            result = self.provisioning.sessions[session.id].members != session.members
        if result:
            self.members[session.id] ^= {name}

    @precondition(lambda self: self.members)
    @rule(pick=picks, mishap=mishaps)
    def delete(self, pick, mishap):
        session = self.choose(pick)
        result = self.attempt(lambda: self.net.controller.delete(session.id), mishap)
        if result is True or (result and session.id not in self.provisioning.sessions):
            del self.members[session.id]

    @rule(edge=edges, mishap=mishaps)
    def cut_or_mend(self, edge, mishap):
        up = self.net.ends(*edge)[0] in self.net.down
        self.attempt(lambda: self.net.set_fibre(*edge, up), mishap)

    @rule(edge=edges)
    def silence_or_voice(self, edge):
        self.net.silent ^= set(self.net.ends(*edge))
        self.net.advance(5)

    @rule()
    def mend_everything(self):
        self.net.silent.clear()
        self.net.connect(*(self.net.names[dpid] for dpid in sorted(self.net.unplugged)))
        for edge in EDGES:
            self.net.mend(*edge)
        self.net.advance(5)
        assert not self.provisioning.network.graph.cut

    @rule(name=nodes)
    def lose_or_regain_a_control_channel(self, name):
        away = self.net.dpids[name] in self.net.unplugged
        (self.net.connect if away else self.net.disconnect)(name)
        self.net.advance(5)

    @rule(
        name=nodes,
        change=st.sampled_from([{"splitter": True}, {"splitter": False}, {"wavelengths": 2}]),
    )
    def change_a_node(self, name, change):
        if name in self.provisioning.network.nodes:
            self.net.controller.override(name, change)

    @rule(edge=st.none() | edges)
    def restart(self, edge):
        if edge:  # cut while the controller is down
            self.net.down.update(self.net.ends(*edge))
        self.net.restart()
        self.net.advance(5)

    @invariant()
    def acknowledged_changes_hold(self):
        assert {
            key: set(each.members) for key, each in self.provisioning.sessions.items()
        } == self.members

    @invariant()
    def no_channel_is_held_twice_and_the_model_agrees(self):
        lit = [
            (link.fibre, tree.wavelength, session.id)
            for session in self.provisioning.sessions.values()
            for tree in session.forest.trees
            for link in tree.links
        ]
        assert len({channel[:2] for channel in lit}) == len(lit)
        tables = self.provisioning.network.used().items()
        assert {(fibre, *held) for fibre, table in tables for held in table.items()} == set(lit)
        for session in self.provisioning.sessions.values():
            validate(self.provisioning.network, session.forest)

    @invariant()
    def the_store_agrees(self):
        assert self.net.store.load()[0] == list(self.provisioning.sessions.values())

    @invariant()
    def connected_switches_agree(self):
        desired = {
            (dpid, flow): actions
            for each in self.provisioning.sessions.values()
            for dpid, table in cross_connects(
                each.forest, each.group, self.provisioning.wiring
            ).items()
            for flow, actions in table.items()
        }
        for key, _ in desired.items() ^ self.net.light_flows().items():
            assert key[0] in self.net.unplugged

    @invariant()
    def light_reaches_exactly_the_members(self):
        net = self.net
        self.doubt &= bool(net.unplugged)
        # Nobody can see a fault on a fibre whose two switches are both away.
        unseen = any({e[0], net.peers[e][0]} <= net.unplugged for e in net.down | net.silent)
        for session in self.provisioning.sessions.values():
            got = net.receivers(session.forest.source, session.group)
            served = set(session.members) - set(session.unreachable)
            assert set(got.values()) <= {1}
            assert set(got) <= self.asked[session.group]
            if not self.doubt:
                away = {net.names[dpid] for dpid in net.unplugged}
                assert set(got) - away <= served
                assert unseen or served <= set(got)


TestAnyOrder = World.TestCase
TestAnyOrder.settings = settings(
    max_examples=120,
    stateful_step_count=50,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
