import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import pytest

from controller_app.core.errors import StoreError
from controller_app.core.sessions.session import SessionRequest
from controller_app.core.storage import migrations
from controller_app.core.storage.sqlite import SqliteStore
from optical_model import Demand, InvalidInput, Limits, OpticalNetwork
from tests.support.fakes import Crash, FakeNetwork
from tests.support.protected import RING, ways
from topology_discovery.live.capabilities import Capabilities
from topology_discovery.live.inventory import Inventory


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_a_restart_adopts_the_flows_however_slowly_switches_return(net):
    net.controller.override("10", {"splitter": True})
    session = net.create("8", "9", "11", "12", key="once")
    sent = net.flow_mods
    net.restart(connect=False)
    for name in net.dpids:
        net.advance(5)
        net.connect(name)
    assert net.flow_mods == sent
    assert net.create("8", "9", "11", "12", key="once") == session
    with pytest.raises(InvalidInput, match="different request"):
        net.create("8", "9", key="once")


def test_what_was_not_acknowledged_leaves_no_flow(net):
    net.crash_after = 2
    with pytest.raises(Crash):
        net.create("8", "9", "10", "11")
    assert net.light_flows()
    net.restart()
    assert not net.light_flows()


def test_sessions_follow_a_renamed_switch(net):
    session = net.create("8", "11")
    net.inventory = Inventory(by_dpid={11: Capabilities("Atlanta")})
    net.restart()
    assert net.current(session).members == ["Atlanta"]
    assert net.lit(session) == ["11"]


def test_a_full_disk_refuses_requests_but_not_repairs(net):
    session = net.create("8", "11")
    database = net.store._db
    database.execute("PRAGMA max_page_count = 1")  # the file may not grow
    with pytest.raises(StoreError, match="full"):
        for source in range(1, 9):
            flows = net.light_flows()
            net.create(str(source), *map(str, range(9, 15)))
    assert net.light_flows() == flows

    database.execute("PRAGMA query_only = 1")
    net.cut("10", "11")
    assert net.lit(session) == ["11"]
    assert not net.controller.view.can_store
    database.executescript("PRAGMA query_only = 0; PRAGMA max_page_count = 9999")
    net.settle()
    assert net.store.load()[0] == list(net.sessions.values())


def test_a_second_controller_is_refused(net):
    with pytest.raises(StoreError, match="in use by another controller"):
        SqliteStore(net.store.path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 99"), "schema version 99"),
        (lambda path: execute(path, "PRAGMA application_id = 1"), "another program"),
        (lambda path: execute(path, "UPDATE sessions SET document = '{}'"), "corrupt"),
        (lambda path: execute(path, "DELETE FROM layout"), "corrupt"),
        (lambda path: path.write_bytes(b"not a database" * 99), "corrupt"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "corrupt"),
    ],
)
def test_an_unusable_file_is_refused_and_left_as_it_is(net, spoil, message):
    net.create("8", "11")
    net.store.close()
    path = Path(net.store.path)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(StoreError, match=message):
        net.restart()
    net.store.close()
    assert path.read_bytes() == before


def test_a_migration_runs_once_and_whole(net, monkeypatch):
    session = net.create("8", "11")
    net.store.close()

    def next_group(state):
        for document in state.sessions.values():
            document["group"] += "0"

    steps = [*migrations.MIGRATIONS, next_group, lambda state: state.layout["nonsense"]]
    monkeypatch.setattr(migrations, "MIGRATIONS", steps)
    with pytest.raises(StoreError):
        net.restart()
    steps.pop()
    net.restart()
    net.restart()
    assert net.current(session) == replace(session, group="232.1.0.10")


def test_a_new_request_field_changes_no_digest_unless_it_is_used():
    @dataclass(frozen=True)
    class Later(SessionRequest):
        colour: str | None = None

    demand = Demand("8", ["9"])
    assert Later(demand).digest() == SessionRequest(demand).digest()
    assert Later(demand, colour="red").digest() != SessionRequest(demand).digest()


def test_schema_version_1_opens_whole(nsfnet, tmp_path):
    """The dump stands for users' files, so it must never be regenerated."""
    path = tmp_path / "old.db"
    execute(path, Path(__file__).with_name("schema_1.sql").read_text())
    net = FakeNetwork(nsfnet, str(path))
    first, second = net.sessions.values()
    assert (first.group, first.requested, first.listeners) == (
        "232.1.0.1",
        ("9", "11"),
        {"10": (1,)},
    )
    assert (first.limits.max_hops, first.idempotency_key) == (5, "key")
    assert (net.lit(first), net.lit(second)) == (["9", "10", "11"], ["6"])
    assert net.create("8", "9", "11", key="key", max_hops=5) == first
    assert second.forest.hierarchy
    assert net.controller.provisioning.network.nodes["4"].splitter
    net.store.close()


def test_schema_version_2_opens_whole_in_the_middle_of_a_move(nsfnet, tmp_path):
    path = tmp_path / "old.db"
    execute(path, Path(__file__).with_name("schema_2.sql").read_text())
    net = FakeNetwork(nsfnet, str(path))
    (session,) = net.sessions.values()
    assert (session.mode, session.limits.min_gsnr_db, session.regroom) == ("100G", 14, True)
    assert (session.ports, session.spare.cost) == ({"7": (1,)}, 3)
    assert (
        net.create("8", "7", "10", "11", key="key", mode="100G", regroom=True, ports={"7": (1,)})
        == session
    )
    net.advance(5)
    assert (net.lit(session), net.current(session).spare) == (["7", "10", "11"], None)
    assert net.controller.provisioning.network.nodes["4"].splitter
    net.store.close()


@pytest.mark.parametrize("dump", ["schema_1.sql", "schema_2.sql"])
def test_a_released_state_is_not_upgraded_by_a_start_on_a_flexible_grid(nsfnet, tmp_path, dump):
    path = tmp_path / "old.db"
    execute(path, Path(__file__).with_name(dump).read_text())
    with pytest.raises(StoreError, match="stored on a fixed grid"):
        FakeNetwork(nsfnet, str(path), slots=320)
    with closing(sqlite3.connect(path)) as database:
        assert f"schema_{database.execute('PRAGMA user_version').fetchone()[0]}.sql" == dump


@pytest.mark.parametrize("dump", ["schema_3_protected.sql", "schema_4.sql"])
def test_a_protected_session_opens_with_its_roles_and_the_causes_of_its_reasons(tmp_path, dump):
    path = tmp_path / "old.db"
    execute(path, Path(__file__).with_name(dump).read_text())
    graph = nx.MultiGraph([*RING, "35", "16"])
    net = FakeNetwork(OpticalNetwork.from_graph(graph, wavelengths=2), str(path), connect=False)
    (session,) = net.sessions.values()
    shown = session.to_dict()
    assert (shown["causes"], shown["reasons"]) == (
        {"6": "disconnected"},
        {"6": "no working fibres lead there"},
    )
    assert shown["unprotected_causes"] == {"5": "protection"}
    assert session.limits == Limits(max_hops=4, protection="best-effort", node_disjoint=True)
    net.connect(*net.dpids)
    net.advance(5)
    assert (net.lit(session), ways(net, session, "3")) == (["3", "5", "6"], ("4", "2"))
    net.store.close()


def test_schema_version_3_opens_whole_on_its_flexible_grid(tmp_path):
    path = tmp_path / "old.db"
    execute(path, Path(__file__).with_name("schema_3.sql").read_text())
    graph = nx.Graph([("1", "2", {"km": 500}), ("2", "3", {"km": 500})])
    network = OpticalNetwork.from_graph(graph, slots=12, transceivers="deeprmsa")
    net = FakeNetwork(network, str(path))
    (session,) = net.sessions.values()
    runs = [(tree.wavelength, tree.slots, tree.mode) for tree in session.forest.trees]
    assert (runs, net.lit(session)) == ([(1, 3, "16QAM"), (9, 4, "8QAM")], ["2", "3"])
    assert net.create("1", "2", key="key", gbps=90, algorithm="ksp-ff", paths=3) == session
    net.store.close()
