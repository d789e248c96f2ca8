"""Real etcd when it fills up, loses a member or forgets a login, and what /healthz then says."""

import time
from contextlib import suppress

import pytest
from webob import Response

from controller_app.client import ApiError
from controller_app.core.errors import StoreUnreachable
from controller_app.core.settings import Settings
from controller_app.core.storage.compaction import Compaction
from controller_app.core.storage.election import LEASE, Election
from controller_app.core.storage.etcd_client import Etcd, EtcdFull, encoded
from controller_app.core.storage.etcd_store import EtcdStore
from mininet_scenarios.controller_group import ControllerGroup
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.processes import free_port, wait_until
from tests.controller_app.test_stores import copies, elected
from tests.support.machine import require

SMALL = ["--quota-backend-bytes=1000000"]


@pytest.fixture(autouse=True)
def _etcd():
    require("etcd")


def connect(cluster, **settings):
    return Etcd(Settings(state=cluster.address, **settings))


def health(controller):
    try:
        return controller.client.health()
    except ApiError as error:
        return error.problem


def await_health(controller, status):
    wait_until(lambda: health(controller)["status"] == status, f"the health to be {status}")
    return health(controller)


def fill(etcd):
    with pytest.raises(EtcdFull):
        for _ in range(1000):
            etcd.call("/kv/put", {"key": etcd.key("junk"), "value": encoded(b"x" * 50_000)}, 5)


def make_room(etcd):
    """The remedy that the log names."""
    header = etcd.call("/maintenance/status", {}, 5)["header"]
    etcd.call("/kv/compaction", {"revision": header["revision"], "physical": True}, 5)
    etcd.call("/maintenance/defragment", {}, 5)
    alarm = {"action": "DEACTIVATE", "alarm": "NOSPACE", "memberID": header["member_id"]}
    etcd.call("/maintenance/alarm", alarm, 5)


def require_password(etcd):
    etcd.call("/auth/user/add", {"name": "root", "password": "s3cret"}, 5)
    etcd.call("/auth/role/add", {"name": "root"}, 5)
    etcd.call("/auth/user/grant", {"user": "root", "role": "root"}, 5)
    etcd.call("/auth/enable", {}, 5)


def add_user(admin, name, rights):
    """With the password "x", and rights to this deployment's keys alone."""
    admin.call("/auth/user/add", {"name": name, "password": "x"}, 5)
    admin.call("/auth/role/add", {"name": name}, 5)
    admin.call("/auth/role/grant", {"name": name, "perm": admin.span("") | {"permType": rights}}, 5)
    admin.call("/auth/user/grant", {"user": name, "role": name}, 5)


def has_history(etcd):
    with suppress(StoreUnreachable):
        return bool(etcd.call("/kv/range", {"key": etcd.key("fence"), "revision": 1}, 5))
    return False


@pytest.mark.slow
def test_a_full_etcd_is_named_once_by_each_and_the_remedy_works():
    with ControllerGroup(2, {"etcd_compact": "no"}, etcd_flags=SMALL) as group:
        etcd, leader = connect(group.etcd), group.leader()
        (standby,) = (each for each in group.members if each is not leader)
        fill(etcd)
        for member, role in ((leader, "leader"), (standby, "standby")):
            problem = await_health(member, 503)
            assert (problem["role"], problem["leader"]) == (role, leader.client.url)
            assert "etcd is full" in problem["detail"]
        assert leader.log.read_text().count("alarm disarm") == 1
        leader.kill()
        wait_until(lambda: len(health(standby)["controllers"]) == 1, "the lease to run out")
        time.sleep(1)  # in which it tries to lead again and again
        with pytest.raises(ApiError, match=r"no controller leads.*etcd is full"):
            standby.client.sessions()
        assert has_history(etcd)
        make_room(etcd)
        assert await_health(standby, "ok")["role"] == "leader"
        assert standby.log.read_text().count("alarm disarm") == 1


@pytest.mark.slow
def test_a_leader_compacts_what_earlier_ones_left():
    with ControllerGroup(1) as group:
        etcd = connect(group.etcd)
        wait_until(lambda: not has_history(etcd), "the history to go")


@pytest.mark.slow
def test_a_read_in_pages_survives_a_compaction(net):
    with EtcdCluster() as cluster:
        many = copies(net.create("8", "11"), 250)
        writer, election = elected(cluster.address)
        store = EtcdStore(writer, election)
        store.save(many, None)
        reader = connect(cluster)
        call = reader.call

        def compacting(path, body, timeout):
            if "revision" in body:
                store.save({"0000": None}, None)
                writer.call("/kv/compaction", {"revision": int(body["revision"]) + 1}, 5)
            return call(path, body, timeout)

        reader.call = compacting
        assert EtcdStore(reader).load()[0] == list(many.values())[1:]


@pytest.mark.slow
def test_health_without_etcd_and_when_it_comes_and_goes():
    with EtcdCluster() as cluster:
        cluster.kill(0)
        with ControllerProcess({"state": cluster.address}) as controller:
            refused = "this controller cannot take over: etcd cannot be reached: Connection refused"
            assert (health(controller)["status"], health(controller)["detail"]) == (503, refused)
            cluster.start(0)
            await_health(controller, "ok")
            cluster.pause(0)
            wait_until(lambda: health(controller)["role"] == "standby", "the lease to run out")
            assert "timed out" in await_health(controller, 503)["detail"]


@pytest.mark.slow
def test_health_with_a_wrong_password_though_another_member_is_down():
    with EtcdCluster() as cluster:
        require_password(connect(cluster))
        state = cluster.address.replace("/lab", f",127.0.0.1:{free_port()}/lab")
        settings = {"state": state, "etcd_user": "root", "etcd_password": "wr0ng"}
        with ControllerProcess(settings) as controller:
            time.sleep(1)
            assert "authentication failed" in health(controller)["detail"]
            log = controller.log.read_text()
            assert (log.count("authentication failed"), "wr0ng" in log) == (1, False)


@pytest.mark.slow
def test_a_user_who_may_only_read_fails_the_rehearsal_and_a_rehearsal_leaves_no_history():
    with EtcdCluster() as cluster:
        admin = connect(cluster)
        admin.rehearse_write(5)
        assert admin.call("/maintenance/status", {}, 5)["header"]["revision"] == "1"
        add_user(admin, "reader", "READ")
        require_password(admin)
        reader = connect(cluster, etcd_user="reader", etcd_password="x")
        assert reader.entries("state/", 5) == []
        with pytest.raises(StoreUnreachable, match="permission denied"):
            reader.rehearse_write(5)


@pytest.mark.slow
def test_the_first_read_after_the_token_has_expired():
    with EtcdCluster(flags=["--auth-token-ttl=1"]) as cluster:
        require_password(connect(cluster))
        etcd = connect(cluster, etcd_user="root", etcd_password="s3cret")
        assert etcd.entries("state/", 5) == []
        first = etcd._token
        time.sleep(2.5)  # etcd looks for old tokens once a second
        assert etcd.entries("state/", 5) == []
        assert etcd._token != first


@pytest.mark.slow
def test_no_request_fails_as_authentication_goes_on_and_off():
    with EtcdCluster() as cluster:
        admin = connect(cluster, etcd_user="root", etcd_password="s3cret")
        add_user(admin, "lab", "READWRITE")
        reader, writer = (connect(cluster, etcd_user="lab", etcd_password="x") for _ in range(2))

        def assert_both_work(value):
            writer.call("/kv/put", {"key": writer.key("note"), "value": encoded(value)}, 5)
            assert [each.value for each in reader.entries("note", 5)] == [value]

        assert_both_work(b"before")
        require_password(admin)
        assert_both_work(b"on")
        with pytest.raises(StoreUnreachable, match="user name is empty"):
            connect(cluster).entries("note", 5)
        admin.call("/auth/disable", {}, 5)
        assert_both_work(b"off")
        admin.call("/auth/enable", {}, 5)
        assert_both_work(b"on again")


@pytest.mark.slow
def test_a_controller_with_credentials_leads_before_and_after_auth_enable():
    with EtcdCluster() as cluster:
        admin = connect(cluster)
        add_user(admin, "lab", "READWRITE")
        settings = {"state": cluster.address, "etcd_user": "lab", "etcd_password": "x"}
        with ControllerProcess(settings) as controller:
            wait_until(lambda: health(controller)["role"] == "leader", "it to lead")
            require_password(admin)
            time.sleep(LEASE + 1)  # so that it leads only if it has been heard since
            assert await_health(controller, "ok")["role"] == "leader"
            assert controller.log.read_text().count("authentication is off") == 1


def test_a_user_who_may_not_compact_is_told_once_what_to_do(serve, caplog):
    # Debian's etcd lets anyone compact, so this stands in for a newer one.
    refusal = "etcdserver: permission denied"
    answer = Response(json={"error": refusal, "code": 7, "message": refusal}, status=403)
    compaction = Compaction(Etcd(Settings(state=f"etcd://{serve(answer)}/lab")))
    for revision in (1, 2):
        compaction.note_write(revision, 1_000_000)
        compaction.run()
    (warning,) = caplog.messages
    assert "root role" in warning and "etcd_compact = no" in warning


@pytest.mark.parametrize("answers", [True, False])
@pytest.mark.slow
def test_a_leader_that_misses_the_roll_call_is_replaced_when_its_lease_would_have_ended(
    answers, monkeypatch
):
    # etcd grants a long lease, so that only the roll call can end it.
    monkeypatch.setattr("controller_app.core.storage.election._TIMEOUT", 5)
    with EtcdCluster(3) as cluster:
        etcd, now = connect(cluster), [0.0]
        call = etcd.call
        etcd.call = lambda path, body, timeout: call(
            path, {"TTL": 600} if path == "/lease/grant" else body, timeout
        )
        leader, standby = (Election(etcd, url, lambda: now[0]) for url in ("one", "two"))
        for each in (leader, standby):
            each.step()
        mandate = leader.mandate
        cluster.make_leader((cluster.leader() + 1) % 3)
        now[0] = LEASE - 0.2
        standby.step()
        assert (standby.mandate, standby.urls) == (None, ["one", "two"])
        if answers:
            leader.step()
        now[0] = LEASE
        standby.step()
        assert standby.urls == (["one", "two"] if answers else ["two"])
        assert (leader.mandate, bool(standby.mandate)) == (
            (mandate, False) if answers else (None, True)
        )
