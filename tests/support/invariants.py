"""What must hold of a controller and its fake switches after every step."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest
from hypothesis.stateful import RuleBasedStateMachine, invariant

from controller_app.core.cross_connects.flows import cross_connects
from controller_app.core.sessions.hand_over import NO_HAND_OVER
from optical_model import Blocked, Channel, validate
from optical_model.plant import Pool
from optical_model.rearranging import room_to_move
from tests.support import oracle

FIBRE_KM = 400  # so that one, two and four fibres each need another mode


class Invariants(RuleBasedStateMachine):
    """A subclass has the rules, and keeps `net`, `grid`, `members`, `asked` and so on."""

    @property
    def provisioning(self):
        return self.net.controller.provisioning

    @invariant()
    def acknowledged_changes_hold(self):
        assert {key: set(each.members) for key, each in self.net.sessions.items()} == self.members

    @invariant()
    def no_channel_is_held_twice_and_the_model_agrees(self):
        pairs = self.grid.get("fibre_pairs")
        lit = [
            ((link.fibre, link.tail) if pairs else link.fibre, slot, session.id)
            for session in self.net.sessions.values()
            for tree in session.trees
            for slot in range(tree.wavelength, tree.wavelength + tree.slots)
            for link in tree.links
        ]
        assert len({channel[:2] for channel in lit}) == len(lit)
        owners = self.provisioning.network.occupancy.owners().items()
        held = {(*channel, owner) for channel, owner in owners}
        held = {each for each in held if each[2] not in self.provisioning.rooms}
        resting = self.provisioning.hold_down
        assert {each for each in held if each[:2] not in resting.of(each[2])} == set(lit)
        for session in self.net.sessions.values():
            validate(self.provisioning.network, session.forest)

    @invariant()
    def no_regenerator_is_held_twice_and_no_pool_is_overdrawn(self):
        network, sessions = self.provisioning.network, self.net.sessions.values()
        fed = [(t, s.id) for s in sessions for t in s.trees if t.parent is not None]
        lit = {Channel(Pool(tree.root), tree.regenerator): owner for tree, owner in fed}
        assert len(lit) == len(fed)
        ledger, resting = network.occupancy, self.provisioning.hold_down
        held = {
            each: owner
            for owner in ledger
            for each in ledger.held_by(owner)
            if isinstance(each.lane, Pool)
        }
        assert sum(mask.bit_count() for mask in ledger.pools.taken.values()) == len(held)
        assert lit == {
            each: owner
            for each, owner in held.items()
            if owner not in self.provisioning.rooms and each not in resting.of(owner)
        }
        # A move's spare forest is dark, and may outlast a lowered pool until its next step.
        shining = sum((Counter(each.forest.regenerators) for each in sessions), Counter())
        for node in self.net.controller.view.network()["nodes"]:
            assert shining[node["name"]] <= node["regenerators"]
            assert node["regenerators_in_use"] == sum(tree.root == node["name"] for tree, _ in fed)

    @invariant()
    def no_room_outlives_its_request(self):
        """Only a repair's is made in the background."""
        if not self.net.controller.settings.rearrange:
            assert not self.provisioning.rooms.channels
        if self.provisioning.rooms.channels:
            assert self.net.sessions.moving or any(self.provisioning.hold_down)

    @invariant()
    def no_pinned_session_makes_room(self):
        pinned = {key for key, each in self.net.sessions.items() if each.pinned}
        assert pinned == self.pinned & self.members.keys()
        events = self.net.controller.events.after(0, 0)
        assert not self.pinned & {each["session"] for each in events if "room_for" in each}

    def light_on(self, fibre):
        return {
            (session.id, tree.wavelength)
            for session in self.net.sessions.values()
            for tree in session.trees
            if any(link.fibre == fibre for link in tree.links)
        }

    @invariant()
    def drains_are_stored_and_their_fibres_take_no_new_light(self):
        assert self.net.store.load()[1].drained == self.drained.keys()
        for fibre, before in self.drained.items():
            self.drained[fibre] = self.light_on(fibre)
            assert self.drained[fibre] <= before

    def check_that_nobody_stays_who_could_leave(self):
        """It holds only once a drain has had time to go on."""
        network = self.provisioning.network
        for session in () if self.net.sessions.moving else self.net.sessions.values():
            can_be_told = network.graph.unavailable.isdisjoint(session.nodes())
            if can_be_told and session.fibres() & self.drained.keys():
                with pytest.raises(Blocked):
                    room_to_move(network, session.forest, [], max_moves=0)

    @invariant()
    def no_slot_is_used_twice_and_no_tree_is_too_narrow(self):
        if "slots" in self.grid:
            graph = nx.complete_graph("12345678")
            nx.set_edge_attributes(graph, FIBRE_KM, "km")
            legs = (leg for s in self.net.sessions.values() for f in s.forests for leg in f.legs)
            forests = [replace(leg, backup=None).to_dict() for leg in legs]
            oracle.check_spectrum(graph, forests, self.grid["slots"], "fibre_pairs" in self.grid)

    @invariant()
    def the_store_agrees(self):
        assert self.net.store.load()[0] == list(self.net.sessions.values())

    @invariant()
    def connected_switches_agree(self):
        desired = {
            (dpid, flow): actions
            for each in self.net.sessions.values()
            for dpid, table in cross_connects(each, self.provisioning.wiring).items()
            for flow, actions in table.items()
        }
        for key, _ in desired.items() ^ self.net.light_flows().items():
            assert key[0] not in self.net.connected

    @invariant()
    def light_reaches_exactly_the_members(self):
        net = self.net
        self.doubt &= bool(net.unplugged)
        # Nobody can see a fault on a fibre whose two switches are both away.
        faulty = (net.down | net.silent) & net.peers.keys()
        unseen = any({end[0], net.peers[end][0]} <= net.unplugged for end in faulty)
        away = {net.names[dpid] for dpid in net.unplugged}
        for session in net.sessions.values():
            source = session.forest.source
            got = net.receivers(session) if source in net.dpids else {}
            owed = {(name, port) for name, ports in session.receivers.items() for port in ports}
            stranded = {name for name, why in session.unreachable.items() if why == NO_HAND_OVER}
            assert stranded & net.dpids.keys() <= away  # the others went with an earlier topology
            owed = {host for host in owed if host[0] not in stranded}
            assert {name for name, _ in owed} == set(session.members) - set(session.unreachable)
            assert set(got.values()) <= {1}
            assert {name for name, _ in got} <= self.asked[session.group]
            if not self.doubt and source in net.dpids:
                assert {each for each in got if each[0] not in away} <= owed
                ends = {(source, session.ingress), *owed}
                assert unseen or any(map(self.looks_like_a_host, ends)) or owed <= set(got)

    @invariant()
    def the_second_copy_reaches_those_with_two_legs_and_no_stranger(self):
        net = self.net
        if self.doubt or net.unplugged:
            return
        for session in net.sessions.values():
            if session.backup_group and session.forest.source in net.dpids:
                got = net.receivers(session, group=session.backup_group)
                owed = {(name, port) for name, ports in session.receivers.items() for port in ports}
                assert set(got.values()) <= {1}
                assert set(got) <= owed
                twice = {host for host in owed if host[0] not in session.unprotected}
                ends = {(session.forest.source, session.ingress), *owed}
                assert any(map(self.looks_like_a_host, ends)) or twice <= set(got)

    @invariant()
    def each_leg_reaches_those_it_is_said_to(self):
        net = self.net
        for session in () if self.doubt or net.unplugged else net.sessions.values():
            if session.backup_group and session.forest.source in net.dpids:
                got = {(copy.neighbour, copy.node) for copy in net.copies(session)}
                trees = session.forest.all_trees
                taps = {(link.tail, link.head) for t in trees for link in t.links if link.tap}
                hosts = [(name, p) for name, ports in session.receivers.items() for p in ports]
                ends = [(session.forest.source, session.ingress), *hosts]
                assert any(map(self.looks_like_a_host, ends)) or taps <= got

    @invariant()
    def legs_are_apart(self):
        def path(leg, name):
            (tree,) = (tree for tree in leg.trees if name in tree.destinations)
            links = [next(link for link in tree.links if link.tap and link.head == name)]
            while links[-1].feed or tree.parent is not None:
                if feed := links[-1].feed:
                    links.append(next(link for link in tree.links if link.fibre == feed))
                else:
                    tree = leg.trees[tree.parent]
                    links.append(next(link for link in tree.links if link.head == links[-1].tail))
            return links

        for session in self.net.sessions.values():
            assert bool(session.backup_group) == bool(session.forest.backup)
            for forest in filter(lambda forest: forest.backup, session.forests):
                for name in set(forest.destinations) & set(forest.backup.destinations):
                    one, other = (path(leg, name) for leg in forest.legs)
                    assert not {link.fibre for link in one} & {link.fibre for link in other}
                    if session.limits.node_disjoint:
                        shared = {link.head for link in one} & {link.head for link in other}
                        assert shared == {name}

    def looks_like_a_host(self, host):
        """Nothing tells a host from a fibre on which no probe comes back."""
        end = self.net.dpids.get(host[0]), host[1]
        far = self.net.peers.get(end)
        return far is not None and (end in self.net.silent or far[0] in self.net.unplugged)

    @invariant()
    def nobody_waits_who_could_be_lit(self):
        if not self.provisioning.hold_down.longest_wait(self.net.now):
            for session_id in self.net.sessions.degraded:
                session = self.net.sessions[session_id]
                fitted = self.provisioning.refit(session)
                assert fitted.unreachable.keys() == session.unreachable.keys()

    @invariant()
    def nobody_waits_who_could_be_protected(self):
        if not self.provisioning.hold_down.longest_wait(self.net.now):
            for session in self.net.sessions.values():
                if session.unprotected:
                    fitted = self.provisioning.refit(session)
                    assert fitted.unprotected.keys() == session.unprotected.keys()
