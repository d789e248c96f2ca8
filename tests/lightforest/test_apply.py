"""`session apply`, against the real API on fake switches."""

import io
import json
from itertools import count, pairwise

import networkx as nx
import pytest

from controller_app.client import ApiError, Client, Unreachable
from controller_app.client.transport import Transport
from lightforest.cli import main
from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork, call


def entry(path, wavelength, **fields):
    links = [{"from": a, "to": b} for a, b in pairwise(path)]
    forest = {"algorithm": "planned", "trees": [{"wavelength": wavelength, "links": links}]}
    return {"source": path[0], "destinations": [path[-1]], "forest": forest, **fields}


def protected(path, backup, wavelength, **fields):
    both = entry(path, wavelength, protection="1+1", **fields)
    both["forest"]["backup"] = entry(backup, wavelength)["forest"]
    return both


UNSERVED = {"source": "1", "destinations": ["3"], "forest": None}
PLAN = [entry("123", 1), entry("123", 2), UNSERVED, entry("34", 1, group="232.1.0.1")]


@pytest.fixture
def net(tmp_path, monkeypatch):
    """A ring, with two fibres between 4 and 5."""
    graph = nx.MultiGraph(["12", "23", "34", "45", "45", "51"])
    fake = FakeNetwork(OpticalNetwork.from_graph(graph, wavelengths=4), str(tmp_path / "state.db"))
    fake.answers = float("inf")  # requests for a new session

    def answer(_, method, path, body=None, headers=None):
        fake.answers -= (method, path) == ("POST", "/v1/sessions")
        response = call(fake.api(), method, path, body, headers)
        if fake.answers < 0:
            raise Unreachable("the answer was lost")
        if response.status_code >= 400:
            raise ApiError(response.status_code, response.json)
        return response.json

    monkeypatch.setattr(Transport, "call", answer)
    yield fake
    fake.store.close()


@pytest.fixture
def apply(write, capsys):
    def run(sessions, *flags):
        plan = write(json.dumps({"sessions": sessions}), "plan.json")
        status = main(["session", "apply", str(plan), "--json", *flags])
        return status, json.loads(capsys.readouterr().out)

    return run


def outcomes(result):
    status, report = result
    return status, [each["outcome"] for each in report["sessions"]]


@pytest.mark.slow
def test_applying_again_changes_nothing_wherever_the_sessions_have_moved(net, apply):
    assert outcomes(apply(PLAN, "--dry-run")) == (0, ["pending", "pending", "unserved", "pending"])
    assert not net.sessions
    assert outcomes(apply(PLAN)) == (0, ["lit", "lit", "unserved", "lit"])
    assert sorted(net.lit(each) for each in net.sessions.values()) == [["3"], ["3"], ["4"]]
    net.cut("1", "2")
    net.restart()
    before = dict(net.sessions), net.flow_mods
    assert outcomes(apply(PLAN)) == (0, ["kept", "kept", "unserved", "kept"])
    assert (dict(net.sessions), net.flow_mods) == before


def test_a_session_that_was_deleted_or_added_is_lit(net, apply):
    _, report = apply(PLAN)
    net.controller.delete(report["sessions"][1]["id"])
    longer = [entry("12", 3), *PLAN]
    assert outcomes(apply(longer)) == (0, ["lit", "kept", "lit", "unserved", "kept"])


def test_a_name_is_shown_and_leaves_the_key_that_release_0_3_0_gave(net, apply):
    _, report = apply([entry("123", 1, name="video")])
    assert report["sessions"][0]["name"] == "video"
    assert [each.idempotency_key for each in net.sessions.values()] == [
        "plan-1e87fffea718b691cf21008601f2960b-1"
    ]
    assert outcomes(apply([entry("123", 1, name="renamed")])) == (0, ["kept"])


@pytest.mark.parametrize("label", ["id", "idempotency_key"])
def test_an_entry_that_was_copied_with_its_label_is_refused(net, apply, label):
    status, report = apply([entry("12", each, **{label: "abc"}) for each in (1, 2)])
    assert (status, net.sessions) == (2, {})
    assert "session 1 has the id or key 'abc' too" in report["problems"][0]["detail"]


def test_an_interrupted_run_can_be_run_again(net, apply):
    net.answers = 1
    assert outcomes(apply(PLAN)) == (1, ["pending", "pending", "unserved", "lit"])
    net.answers = float("inf")
    assert outcomes(apply(PLAN)) == (0, ["kept", "lit", "unserved", "kept"])
    assert len(net.sessions) == 3


@pytest.mark.slow
@pytest.mark.parametrize("other_lights", [1, float("inf")])
@pytest.mark.parametrize(
    "plan",
    [
        PLAN,
        [entry("45", 1), entry("45", 1), entry("45", 2)],
        [protected("123", "1543", each, group=f"232.1.0.{each}") for each in (1, 2)],
    ],
    ids=["plain", "parallel fibres", "protected"],
)
def test_a_run_that_another_overtakes_at_any_moment_succeeds(
    net, apply, monkeypatch, plan, other_lights
):
    answer = Transport.call

    def overtaken_before(request_number):
        """Returns the run's report, or None if it made fewer requests than that."""
        numbers, others = count(), []

        def answer_in_turn(*request):
            if next(numbers) == request_number:
                net.answers = other_lights - 1  # the last one is lit, and its answer is lost
                others.append(apply(plan))
                net.answers = float("inf")
            return answer(*request)

        monkeypatch.setattr(Transport, "call", answer_in_turn)
        _, report = apply(plan)
        return report if others else None

    served = [each for each in plan if each["forest"]]
    for number in count():
        if not (report := overtaken_before(number)):
            break
        assert report["problems"] == []
        assert {each["id"] for each in report["sessions"]} - {None} == set(net.sessions)
        assert len(net.sessions) == len(served)
        for session in list(net.sessions):
            net.controller.delete(session)
    assert number > 2 * len(served)  # a check and a request for each


def test_a_channel_that_a_stranger_takes_after_the_check_stops_the_run(net, apply, monkeypatch):
    create = Client.create

    def create_and_be_disturbed(client, **request):
        session = create(client, **request)
        net.create("1", "2")
        return session

    monkeypatch.setattr(Client, "create", create_and_be_disturbed)
    assert outcomes(apply([entry("12", 1), entry("12", 2)])) == (1, ["lit", "pending"])


def test_identical_entries_are_separate_sessions_on_parallel_fibres(net, apply):
    assert outcomes(apply([entry("45", 1)] * 3)) == (1, ["pending"] * 3)
    assert outcomes(apply([entry("45", 1)] * 2)) == (0, ["lit", "lit"])
    assert len({fibre for each in net.sessions.values() for fibre in each.fibres()}) == 2
    assert outcomes(apply([entry("45", 1)] * 2)) == (0, ["kept", "kept"])


def test_a_backup_group_is_never_one_that_a_later_entry_names(net, apply):
    plan = [protected("123", "1543", each, group=f"232.1.0.{each}") for each in (1, 2)]
    assert outcomes(apply(plan)) == (0, ["lit", "lit"])
    assert [net.lit(each, each.backup_group) for each in net.sessions.values()] == [["3"], ["3"]]
    assert outcomes(apply(plan)) == (0, ["kept", "kept"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("last", "status", "cause"),
    [
        (entry("23", 2), 1, "session 2 also has wavelength 2 between 2 and 3"),
        (entry("32", 2), 1, "no fibre pairs"),
        (entry("15", 1), 1, "wavelength 1 is taken"),
        (entry("12", 3, group="232.1.0.1"), 1, "also that of the plan's session 4"),
        (entry("12", 3, group="232.9.9.9"), 1, "belongs to session"),
        (protected("45", "43215", 2), 1, "session 2 also has wavelength 2 between 3 and 2"),
        (protected("45", "43215", 3, backup_group="232.1.0.1"), 1, "the plan's session 4"),
        (entry("12", 5), 2, "which have 4"),
        (entry("13", 3), 2, "no fibre joins"),
        (entry("19", 3), 2, "unknown node '9'"),
        (entry("123", 3, max_hops=1), 2, "beyond the reach"),
        (entry("12", 3, gbps=100), 2, "flexible grid"),
        (entry("12", 3, colour="red"), 2, "colour"),
        ({"source": "1", "destinations": 2}, 2, "no `forest`"),
    ],
)
def test_one_problem_keeps_the_whole_plan_dark(net, apply, last, status, cause):
    other = net.create("5", "1", group="232.9.9.9")
    found, report = apply([*PLAN, last])
    (problem,) = report["problems"]
    assert (found, problem["number"], list(net.sessions)) == (status, 5, [other.id])
    assert cause in problem["detail"]


def test_a_plan_must_fit_under_the_limit_of_sessions(net, apply, monkeypatch):
    monkeypatch.setattr("lightforest.commands.session_apply.MAX_SESSIONS", 2)
    assert apply(PLAN)[0] == 1
    assert not net.sessions


def test_a_protected_session_from_the_command_line(net, capsys):
    flags = ["--protection", "1+1", "--node-disjoint", "--backup-group", "232.7.7.7"]
    assert main(["session", "create", "--source", "1", "--to", "3", *flags]) == 0
    (session,) = net.sessions.values()
    assert (session.limits.node_disjoint, net.lit(session, "232.7.7.7")) == (True, ["3"])
    assert "on 232.1.0.1 and 232.7.7.7 is active" in capsys.readouterr().out
    assert main(["session", "trace", session.id]) == 0
    assert "4 -> 3 (backup)" in capsys.readouterr().out
    net.cut("1", "2")
    assert main(["session", "list"]) == 0
    headings, row = (line.split()[-2:] for line in capsys.readouterr().out.splitlines())
    assert (headings, row) == (["backup_group", "unprotected"], ["232.7.7.7", "3"])


def test_text_and_standard_input(net, monkeypatch, capsys):
    def typed(sessions):
        data = json.dumps({"sessions": sessions}).encode("utf-16")
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return main(["session", "apply", "-"]), *capsys.readouterr()

    status, _, said = typed([entry("13", 1), *PLAN, entry("12", 9)])
    assert (status, said.count("\n")) == (2, 4)
    assert "a plan needs the topology, splitters and grid it was made for" in said
    assert "session 6 (1 to 2): " in said
    status, printed, _ = typed(PLAN)
    assert (status, printed.splitlines()[-1]) == (0, "lit 3 sessions; 1 unserved by the plan")


@pytest.mark.parametrize(
    "text", ["", "{", "[]", '{"trees": []}', '{"sessions": [1]}', "[" * 99999], ids=len
)
def test_a_file_that_is_no_plan(write, capsys, text):
    assert main(["session", "apply", str(write(text, "plan.json"))]) == 2
    assert "plan.json" in capsys.readouterr().err


def test_a_plan_must_fit_the_regenerators_that_are_free(net, apply, capsys):
    def converted(wavelength):
        both = entry("12", wavelength, destinations=["3"])
        (onward,) = entry("23", wavelength + 1)["forest"]["trees"]
        both["forest"]["trees"].append(onward | {"root": "2", "parent": 0})
        return both

    net.controller.override("2", {"regenerators": 2})
    assert outcomes(apply([converted(1)])) == (0, ["lit"])
    plan = [converted(wavelength) for wavelength in (1, 2, 3)]
    status, report = apply(plan)
    (problem,) = report["problems"]
    assert (status, problem["number"], len(net.sessions)) == (1, 3, 1)
    assert problem["detail"].startswith("2 has 1 free regenerator,")
    net.controller.override("2", {"regenerators": 3})
    assert outcomes(apply(plan)) == (0, ["kept", "lit", "lit"])
    assert [net.lit(each) for each in net.sessions.values()] == [["3"]] * 3
    assert main(["session", "list"]) == 0
    assert capsys.readouterr().out.splitlines()[0].endswith("regenerators")
