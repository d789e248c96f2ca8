"""One set of tests for both kinds of store, and what only etcd has to get right."""

import itertools
import json
from contextlib import nullcontext
from dataclasses import replace

import networkx as nx
import pytest

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.settings import Settings
from controller_app.core.storage import migrations
from controller_app.core.storage.election import Election
from controller_app.core.storage.etcd_client import Etcd
from controller_app.core.storage.etcd_store import EtcdStore
from controller_app.core.storage.sqlite import SqliteStore
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.processes import run
from optical_model import InvalidInput, OpticalNetwork
from tests.support.fakes import FakeNetwork
from tests.support.machine import lightforest, require
from tests.support.regenerated import line

NAMES = itertools.count()


@pytest.fixture(scope="module")
def cluster():
    require("etcd")
    with EtcdCluster() as running:
        yield running


@pytest.fixture
def address(cluster):
    return f"{cluster.address}{next(NAMES)}"


def elected(address, **settings):
    """With a clock that stands still, so that only etcd can stop it."""
    etcd = Etcd(Settings(state=address, **settings))
    election = Election(etcd, "http://here", lambda: 0)
    election.step()
    call = etcd.call

    def renewing(path, body, timeout):
        call("/lease/keepalive", {"ID": election._lease or 1}, timeout)
        return call(path, body, 10)

    etcd.call = renewing
    return etcd, election


@pytest.fixture(params=["sqlite", "etcd"])
def reopen(request, tmp_path):
    """Gives the same state to its next owner."""
    owner = request.param == "etcd" and elected(request.getfixturevalue("address"))
    opened = []

    def open_again():
        for store in opened:
            store.close()
        opened.append(EtcdStore(*owner) if owner else SqliteStore(str(tmp_path / "other.db")))
        return opened[-1]

    yield open_again
    opened[-1].close()


def copies(session, count):
    return {f"{n:04d}"[::-1]: replace(session, id=f"{n:04d}"[::-1]) for n in range(count)}


@pytest.mark.slow
def test_a_protected_session_keeps_its_legs_their_roles_and_its_reasons(reopen):
    net = FakeNetwork(OpticalNetwork.from_graph(nx.Graph(["12", "23", "34", "41", "35"])))
    session = net.create("1", "3", "5", protection="best-effort", node_disjoint=True)
    fibre = session.forest.trees[0].links[0][:2]
    net.cut(*fibre)
    net.mend(*fibre)
    session = net.current(session)
    assert (session.swapped, list(session.unprotected)) == ({"3"}, ["5"])
    reopen().save({session.id: session}, None)
    (stored,) = reopen().load()[0]
    assert (stored, stored.to_dict()) == (session, session.to_dict())


def test_sessions_keep_their_order_and_everything_in_them(reopen, net):
    net.controller.override("4", {"splitter": True})
    rich = net.create("8", "9", "11", key="k", mode="100G", regroom=True, ports={"9": (1,)})
    first, layout = copies(rich, 12), net.reports.discovery.layout()
    assert reopen().load()[0] == []
    reopen().save(first, layout)
    store = reopen()
    assert store.load() == (list(first.values()), layout)
    changes = {"0000": replace(first["0000"], spare=rich.forest), "1000": None, rich.id: rich}
    store.save(changes, None)
    assert reopen().load() == (list(filter(None, (first | changes).values())), layout)


def test_runs_modes_and_rates_are_kept(reopen):
    graph = nx.Graph([("1", "2", {"km": 100})])
    session = FakeNetwork(OpticalNetwork.from_graph(graph, slots=20)).create("1", "2", gbps=400)
    moving = replace(session, spare=session.forest)
    reopen().save({session.id: moving}, None)
    (stored,) = reopen().load()[0]
    assert (stored, stored.spare.spectrum, stored.spare.gbps) == (moving, 7, 400)


def test_regenerators_are_kept_for_whoever_takes_over(reopen):
    net = FakeNetwork(line("12345", {"3": 1}))
    net.controller.override("3", {"regenerators": 2})
    sessions, layout = [net.create("1", "5"), net.create("5", "1")], net.reports.discovery.layout()
    reopen().save({each.id: each for each in sessions}, layout)
    assert reopen().load() == (sessions, layout)


@pytest.mark.slow
def test_a_batch_far_larger_than_a_transaction(reopen, net):
    many = copies(net.create("8", *map(str, range(9, 15))), 1500)
    reopen().save(many, None)
    store = reopen()
    assert store.load()[0] == list(many.values())
    store.save(dict.fromkeys(many), None)
    assert reopen().load()[0] == []


def test_an_older_schema_is_upgraded_once_and_a_newer_one_is_refused(reopen, net, monkeypatch):
    def next_group(state):
        for document in state.sessions.values():
            document["group"] += "0"

    session = net.create("8", "11")
    reopen().save({session.id: session}, None)
    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, next_group])
    assert [reopen().load()[0][0].group for _ in range(2)] == ["232.1.0.10"] * 2
    monkeypatch.undo()
    with pytest.raises(StoreError, match="newer than this release"):
        reopen().load()


@pytest.mark.slow
def test_a_large_batch_that_is_cut_short_is_there_whole_or_not_at_all(address, net):
    many, counts = copies(net.create("8", "11"), 300), []
    for allowed in range(9):
        etcd, election = elected(f"{address}-{allowed}")
        store, call, left = EtcdStore(etcd, election), etcd.call, iter(range(allowed))

        def dying(path, *arguments, call=call, left=left):
            if path == "/kv/txn" and next(left, None) is None:
                raise StoreUnreachable("gone")
            return call(path, *arguments)

        etcd.call = dying
        with pytest.raises(StoreUnreachable) if allowed < 8 else nullcontext():
            store.save(many, None)
        etcd.call = call
        successor = EtcdStore(etcd, election)
        counts.append(len(successor.load()[0]))
        successor.save({"0000": None}, None)
        assert len(EtcdStore(etcd).load()[0]) == max(0, counts[-1] - 1)
    assert counts == [0] * 3 + [300] * 6


def test_a_deposed_leader_and_a_late_transaction_change_nothing(address, net):
    session = net.create("8", "11")
    etcd, election = elected(address)
    store, call, sent = EtcdStore(etcd, election), etcd.call, []
    etcd.call = lambda *arguments: sent.append(arguments) or call(*arguments)
    store.save({session.id: session}, None)
    late = sent[-1]
    store.save({session.id: None}, None)
    assert not call(*late).get("succeeded")

    call("/lease/revoke", {"ID": election._lease}, 1)
    assert election.mandate  # as far as it knows
    with pytest.raises(StoreUnreachable, match="no longer leads"):
        store.save({session.id: session}, None)
    successor = EtcdStore(*elected(address))
    assert (successor.load()[0], successor.generation > store.generation) == ([], True)


def test_a_write_that_timed_out_but_happened_is_undone_by_the_next(net):
    write = net.store.write

    def timing_out(*arguments):
        write(*arguments)
        net.store.write = write
        raise StoreUnreachable("timed out")

    net.settle()
    net.store.write = timing_out
    with pytest.raises(StoreUnreachable):
        net.create("8", "11")
    kept = net.create("8", "10")
    assert net.store.load()[0] == [kept]


@pytest.mark.slow
def test_export_and_import_move_a_state_to_etcd_and_back(address, net, tmp_path):
    sessions = [net.create("8", "9", "11", key="k"), net.create("1", "6")]
    backup, copy = tmp_path / "backup.json", tmp_path / "copy.db"
    assert lightforest("state", "export", backup, "--state", net.store.path).returncode == 0
    assert "2 sessions" in lightforest("state", "import", backup, "--state", address).stdout
    exported = lightforest("state", "export", "--state", address).stdout
    assert json.loads(exported) == json.loads(backup.read_text())
    assert lightforest("state", "import", "--state", copy, input=exported).returncode == 0
    store = SqliteStore(str(copy))
    assert store.load()[0] == sessions
    store.close()

    def refusal(*arguments):
        done = lightforest("state", *arguments)
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
        return done.stderr

    assert "--replace" in refusal("import", backup, "--state", copy)
    assert "in use" in refusal("import", backup, "--state", net.store.path, "--replace")
    assert "not JSON" in refusal("import", copy, "--state", address)
    assert "cannot be opened" in refusal("export", "--state", tmp_path / "absent.db")
    assert "is its name right" in refusal("export", "--state", f"{address}-misspelt")


@pytest.mark.slow
def test_a_backup_replaces_a_corrupt_state(address, net, tmp_path):
    session, backup = net.create("8", "11"), tmp_path / "backup.json"
    lightforest("state", "export", backup, "--state", net.store.path)
    etcd, election = elected(address)
    for store in (SqliteStore(str(tmp_path / "bad.db")), EtcdStore(etcd, election)):
        store.write({"bad": {"group": 7}}, None)
        store.close()
    election.resign()
    for state in (tmp_path / "bad.db", address):
        assert "corrupt" in lightforest("state", "export", "--state", state).stderr
        assert lightforest("state", "import", backup, "--state", state, "--replace").returncode == 0
        exported = json.loads(lightforest("state", "export", "--state", state).stdout)
        assert list(exported["sessions"]) == [session.id]


@pytest.mark.slow
def test_tls_and_a_password(tmp_path):
    require("etcd")
    key, certificate = (str(tmp_path / name) for name in ("etcd.key", "etcd.pem"))
    subject = ["-subj", "/O=lab", "-addext", "subjectAltName=IP:127.0.0.1"]
    run("openssl", "req", "-x509", "-nodes", *subject, "-keyout", key, "-out", certificate)
    flags = [f"--cert-file={certificate}", f"--key-file={key}", f"--trusted-ca-file={certificate}"]
    tls = {"etcd_ca": certificate, "etcd_cert": certificate, "etcd_key": key}
    with EtcdCluster(flags=[*flags, "--client-cert-auth"], scheme="https") as cluster:
        admin = Etcd(Settings(state=cluster.address, **tls))
        admin.call("/auth/user/add", {"name": "root", "password": "s3cret"}, 5)
        admin.call("/auth/role/add", {"name": "root"}, 5)
        admin.call("/auth/user/grant", {"user": "root", "role": "root"}, 5)
        admin.call("/auth/enable", {}, 5)
        login = {"etcd_user": "root", "etcd_password": "s3cret"}
        assert EtcdStore(*elected(cluster.address, **tls, **login)).load()[0] == []
        for settings in ({"etcd_ca": certificate} | login, tls | login | {"etcd_password": "no"}):
            with pytest.raises(StoreUnreachable) as refusal:
                elected(cluster.address, **settings)
            assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    "text", ["etcd://", "etcd://host", "etcd://a:b@host/name", "etcd://h:99999/n"]
)
def test_a_bad_address(text):
    with pytest.raises(InvalidInput, match="HOST:2379"):
        Etcd(Settings(state=text))
