"""Requests, faults and crashes in any order, against fake flow tables."""

import random
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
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


GRIDS = [
    {"wavelengths": 3},
    {"wavelengths": 2, "fibre_pairs": True},
    {"slots": 10, "transceivers": "deeprmsa"},
    {"slots": 7, "transceivers": "deeprmsa", "fibre_pairs": True},
]
algorithms = st.sampled_from(
    ["hslt", "hierarchy", "member-only", "reroute-to-source", "hslt-plus", "ksp-ff"]
)
POOLS = [{}, {"2": 1, "4": 2}, {"1": 2, "3": 1, "5": 3}, dict.fromkeys("12345678", 2)]
# Under these, light must be regenerated after each fibre, or after every two or three.
SHORT_REACH = {
    "wavelengths": [{"min_gsnr_db": 23}, {"min_gsnr_db": 20.5}],
    "slots": [{"mode": "16QAM"}, {"mode": "8QAM"}],
}
reaches = st.none() | st.integers(0, 1)
rearranges = st.none() | st.booleans()
protections = st.just({}) | st.fixed_dictionaries(
    {"protection": st.sampled_from(["1+1", "best-effort"]), "node_disjoint": st.booleans()}
)


class World(Invariants):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.net = None
        self.members = {}  # by session id, as acknowledged
        self.asked = {}  # by group: every node ever asked for
        self.pinned = set()  # ids
        self.drained = {}  # by fibre id: the light that was on it when last seen
        self.doubt = False  # whether a switch that is away may hold what the controller cannot know

    @initialize(
        grid=st.sampled_from(GRIDS),
        edges=st.sampled_from(TOPOLOGIES),
        pools=st.sampled_from(POOLS),
        rearrange=st.booleans(),
    )
    def start(self, grid, edges, pools, rearrange):
        self.grid, self.edges, self.pools = grid, edges, pools
        state = str(Path(self.folder.name, "state.db"))
        self.net = FakeNetwork(
            self.network(), state, stated=False, audit_interval=3.0, rearrange=rearrange
        )

    def network(self):
        graph = nx.MultiGraph(self.edges)
        nx.set_edge_attributes(graph, FIBRE_KM, "km")
        pools = {name: size for name, size in self.pools.items() if name in graph}
        return OpticalNetwork.from_graph(graph, ["2", "5"], regenerators=pools, **self.grid)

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
        elif kind == "between steps":
            net.at_sleep(*what)
        elif kind and what in net.dpids:
            (net.refusing if kind == "refuse" else net.hanging).add(net.dpids[what])
        try:
            with suppress(Blocked, InvalidInput, Unconfirmed):
                result = action() or True
        except Crash:
            net.restart()
            # With no answer, a client cannot know whether its own request took effect.
            result = "unknown"
        self.doubt |= kind in ("crash", "hang", "between steps") and bool(net.unplugged)
        net.crash_after = net.during_apply = net.during_sleep = None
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
        moving=st.fixed_dictionaries({"rearrange": rearranges, "pinned": st.booleans()}),
        reach=reaches,
    )
    def create(
        self,
        source,
        names,
        algorithm,
        gbps,
        regroom,
        shift,
        protection,
        mishap,
        moving=None,
        reach=None,
    ):
        if (
            source not in self.provisioning.network.nodes
            or names - self.provisioning.network.nodes.keys()
        ):
            return
        group = f"232.0.0.{len(self.asked) + 1}"
        wanted = self.asked[group] = names - {source}
        limits = protection | {"gbps": gbps} if "slots" in self.grid else protection
        if reach is not None:
            limits = limits | SHORT_REACH["slots" if "slots" in self.grid else "wavelengths"][reach]
        options = {"group": group, "algorithm": algorithm, "regroom": regroom, **limits}
        options |= moving or {}
        if shift is not None:
            options["forest"] = self.planned(source, wanted, algorithm, limits, shift)
        result = self.attempt(lambda: self.net.create(source, *sorted(wanted), **options), mishap)
        made = [each.id for each in self.net.sessions.values() if each.group == group]
        assert result == "unknown" or bool(made) == bool(result)
        self.members |= {session_id: set(wanted) for session_id in made}
        self.pinned.update(made if options.get("pinned") else ())
        if options.get("forest") and made and mishap is None:
            assert oracle.light_of(result.forest.to_dict()) == oracle.light_of(options["forest"])
        if made and mishap is None and protection.get("protection") == "1+1":
            assert not result.unprotected

    def planned(self, source, names, algorithm, limits, shift):
        """A forest from the topology's file, which knows of no fault and no other session."""
        # With smaller pools than the switches have, it might leave out a leg that could be lit.
        network, live = self.network(), self.provisioning.network.nodes
        sites = network.nodes.keys() & live.keys()
        pools = {n: max(network.nodes[n].regenerators, live[n].regenerators) for n in sites}
        try:
            forest = route(
                network.with_regenerators(pools), source, sorted(names), algorithm, **limits
            )
        except (Blocked, InvalidInput):
            return None

        def shifted(leg):
            trees = (tree._replace(wavelength=tree.wavelength + shift) for tree in leg.trees)
            backup = leg.backup and shifted(leg.backup)
            return replace(leg, algorithm="planned", trees=tuple(trees), backup=backup)

        return shifted(forest).to_dict()

    @precondition(lambda self: self.members)
    @rule(pick=picks, name=nodes, mishap=mishaps, rearrange=rearranges)
    def join_or_leave(self, pick, name, mishap, rearrange):
        session = self.choose(pick)
        if name == session.forest.source or name not in self.provisioning.network.nodes:
            return
        self.asked[session.group].add(name)
        controller = self.net.controller
        join = partial(controller.join, rearrange=rearrange)
        change = controller.leave if name in session.members else join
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

    @precondition(lambda self: self.net.light_flows())
    @rule(pick=picks, refuses=st.booleans())
    def lose_a_flow(self, pick, refuses):
        net = self.net
        if flows := sorted(key for key in net.light_flows() if key[0] in net.connected):
            dpid, flow = flows[pick % len(flows)]
            del net.tables[dpid][flow]
            net.refusing = {dpid} if refuses else set()
            net.advance(6)
            self.light_reaches_exactly_the_members()
            self.the_second_copy_reaches_those_with_two_legs_and_no_stranger()
            self.each_leg_reaches_those_it_is_said_to()
            net.refusing.clear()
            net.advance(6)

    @precondition(lambda self: len(self.members) < 2)
    @rule(seed=picks)
    def protect_a_session_and_lose_its_flows(self, seed):
        """By chance alone, a refusal seldom strikes a leg that has room and a partner."""
        rng = random.Random(seed)
        source, *names = rng.sample(list(self.net.dpids), rng.randint(3, 4))
        algorithm, protection = rng.choice(["hslt-plus", "hslt"]), {"protection": "best-effort"}
        self.create(source, set(names), algorithm, 25, False, None, protection, None)
        for pick in rng.sample(range(100), 3):
            self.lose_a_flow(pick, refuses=True)

    @precondition(lambda self: len(self.members) < 8)
    @rule(seed=picks)
    def crowd_a_path_and_make_room(self, seed):
        """By chance alone, a request seldom needs moves, and less often still meets a mishap."""
        net = self.net
        rng = random.Random(f"{seed} {net.now} {self.grid} {self.edges}")  # few seeds are drawn
        net.advance(1)
        middle = rng.choice([n for n in net.dpids if len(self.neighbours(n)) > 1])
        source, end = rng.sample(self.neighbours(middle), 2)
        for shift, name in enumerate((source, end, source)):
            pinning = {"pinned": rng.random() < 0.2}
            ends = (name, {middle}) if name == source else (middle, {name})
            self.create(*ends, "hslt", 25, rng.random() < 0.2, shift, {}, None, pinning)

        def delete():
            session = self.choose(rng.randrange(100))
            with suppress(Unconfirmed):
                net.controller.delete(session.id)
                del self.members[session.id]

        def rival():
            self.create(source, {middle}, "hslt-plus", 25, False, None, {}, None)

        def cut():
            net.cut(*rng.choice([(source, middle), (middle, end), rng.choice(self.edges)]))

        happening = rng.choice([self.crash] * 2 + [cut, rival] + [delete] * bool(self.members))
        between = "between steps", (rng.randrange(3), happening)
        mishap = rng.choice([None, between, between, between, ("crash", rng.randrange(9))])
        shift = rng.choice([None, 0])
        self.create(source, {end}, "hslt", 25, False, shift, {}, mishap, {"rearrange": True})

    @precondition(lambda self: self.pools and len(self.members) < 8)
    @rule(seed=picks, mishap=mishaps)
    def cross_a_site(self, seed, mishap):
        """By chance alone, sessions seldom compete for one pool."""
        rng = random.Random(f"{seed} {self.net.now} {self.grid} {self.edges}")
        sites = [n for n in self.pools if n in self.net.dpids and len(self.neighbours(n)) > 1]
        around = self.neighbours(rng.choice(sites))
        for strikes in (None, mishap):
            source, *names = rng.sample(around, rng.randint(2, len(around)))
            algorithm = rng.choice(["hslt", "hslt-plus"])
            protection = rng.choice([{}, {}, {"protection": "best-effort"}])
            regroom, moving = rng.random() < 0.3, {"rearrange": rng.random() < 0.5}
            self.create(
                source, set(names), algorithm, 25, regroom, None, protection, strikes, moving, 0
            )

    @precondition(lambda self: self.pools)
    @rule(pick=picks, size=st.none() | st.integers(0, 3), mishap=mishaps)
    def resize_a_pool(self, pick, size, mishap):
        """Mostly one that is in use. If there is enough for all, nobody loses light."""
        net = self.net
        nodes = net.controller.view.network()["nodes"]
        likely = [each for each in nodes if each["regenerators_in_use"]] or nodes
        if not likely:  # it has restarted, and no switch has connected
            return
        node = likely[pick % len(likely)]
        is_calm = mishap is None and not (net.sessions.moving or self.provisioning.rooms.channels)
        lit = {key: set(each.receivers) for key, each in net.sessions.items()}

        def resize():
            net.controller.override(node["name"], {"regenerators": size})
            if is_calm and size is not None:
                dimmed = [key for key in lit if lit[key] - net.sessions[key].receivers.keys()]
                assert len(dimmed) <= max(0, node["regenerators_in_use"] - size)

        self.attempt(resize, mishap)

    @rule(seed=picks, mishap=mishaps)
    def drain_or_undrain(self, seed, mishap):
        """Mostly of a fibre that is lit or drained, and often with a mishap between two steps."""
        net = self.net
        rng = random.Random(f"{seed} {net.now} {self.grid} {self.edges}")
        if len(self.members) < 4:
            source, name = rng.choice(self.edges)
            protection = rng.choice([{}, {}, {"protection": "best-effort"}])
            self.create(source, {name}, "hslt", 25, False, None, protection, None)
        links = net.controller.view.network()["links"]
        likely = [each for each in links if each["used"] or each["drained"]] or links
        if not likely:
            return
        fibre = rng.choice(likely)["id"]
        wanted = fibre not in self.drained or rng.random() < 0.2

        def change():
            outcome = net.controller.draining.change(fibre, wanted)
            on_it = {each.id for each in net.sessions.values() if fibre in each.fibres()}
            assert outcome.stayed.keys() == (on_it if wanted else set())
            assert on_it.isdisjoint(outcome.moved)

        if rng.random() < 0.5:
            happening = rng.choice([self.crash] * 2 + [partial(net.cut, *rng.choice(self.edges))])
            mishap = "between steps", (rng.randrange(2), happening)
        self.drained.pop(fibre, None)
        if wanted:
            self.drained[fibre] = self.light_on(fibre)
        self.attempt(change, mishap)
        if rng.random() < 0.5:  # or else the next rule finds it unfinished
            net.advance(4)
            self.check_that_nobody_stays_who_could_leave()

    def crash(self):
        self.net.store.close()
        raise Crash

    def neighbours(self, name):
        return sorted(nx.Graph(self.edges)[name])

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
