"""`plan --existing`, from a plan and from the real API on fake switches."""

import csv
import io
import json

import pytest

from controller_app.client import ApiError
from controller_app.client.transport import Transport
from lightforest.cli import main
from mininet_scenarios.blueprint import inventory_of
from tests.support.fakes import FakeNetwork, call
from topology_discovery import load_topology
from topology_discovery.live.inventory import load_inventory

RING = "a,b,km\na,b,100\nb,c,100\nc,d,100\nd,a,100\n"


def ask(ends, **fields):
    return {"source": ends[0], "destinations": list(ends[1:]), **fields}


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main([*map(str, words), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else err

    return run


@pytest.fixture
def plan(run, write):
    def plan(demands, existing=None, *flags, topology=RING):
        if demands:
            flags += ("--demands", write(json.dumps(demands), "demands.json"))
        if existing:
            flags += ("--existing", write(json.dumps(existing), "old.json"))
        return run("plan", write(topology, "net.csv"), *flags)

    return plan


@pytest.fixture
def live(monkeypatch, write):
    def live(topology=RING, regenerators=None, **options):
        network = load_topology(write(topology, "net.csv")).network(**options)
        network = network.with_regenerators(regenerators or {})
        known = inventory_of(network)
        inventory = known and load_inventory(write(json.dumps(known), "inventory.json"))
        net = FakeNetwork(network, inventory=inventory or None)

        def answer(_, *request, **options):
            response = call(net.api(), *request, **options)
            if response.status_code >= 400:
                raise ApiError(response.status_code, response.json)
            return response.json

        monkeypatch.setattr(Transport, "call", answer)
        return net

    return live


@pytest.fixture
def apply(run, write):
    def apply(plan):
        status, report = run("session", "apply", write(json.dumps(plan), "plan.json"))
        assert (status, report["problems"]) == (0, [])
        return [each["outcome"] for each in report["sessions"]]

    return apply


def test_a_plan_grows_twice_and_only_what_is_new_is_lit(plan, live, apply):
    net = live()
    _, first = plan([ask("ab", name="x", group="239.1.1.1", max_hops=1), ask("cad")])
    assert apply(first) == ["lit"] * 2
    _, second = plan([ask("ab")] * 3, first, "--max-km", 300)
    _, third = plan([ask("ab", name="y")], second)
    assert third["sessions"][:5] == second["sessions"]
    assert second["sessions"][:2] == first["sessions"]
    assert [each.get("max_km") for each in third["sessions"]] == [None, None, 300, 300, 300, None]
    assert third["channels"] == sum(each["forest"]["cost"] for each in third["sessions"])
    assert third["wavelengths"] == third["lower_bound"] == 3
    before = dict(net.sessions)
    assert apply(third) == ["kept"] * 2 + ["lit"] * 4
    assert before.items() <= net.sessions.items()


@pytest.mark.slow
def test_an_unserved_entry_keeps_its_place_and_is_planned_again(plan):
    wanted = [ask("ab", name=f"n{n}", max_hops=1) for n in range(2)] + [ask("cd")]
    status, first = plan(wanted, None, "--wavelengths", 1)
    (left,) = first["unserved"]
    status, capped = plan([ask("ac", max_hops=1), ask("bc")], first, "--wavelengths", 1)
    assert (status, [each["index"] for each in capped["unserved"]]) == (1, [left["index"], 3])
    assert capped["unserved"][0]["name"] == left["name"]
    status, grown = plan([ask("bc")], first)
    assert [{**each, "forest": 0} for each in grown["sessions"]] == [
        {**each, "forest": 0} for each in (*wanted, ask("bc"))
    ]
    assert (status, [each["forest"]["source"] for each in grown["sessions"]]) == (0, list("aacb"))


@pytest.mark.parametrize(
    ("topology", "flags", "reason"),
    [
        (RING.replace("a,b,100\n", ""), (), "no fibre joins a and b"),
        (RING.replace("a,b,100", "a,b,900"), (), "b is beyond the reach limit"),
        (RING.replace("\na,b,100\nb", "\na,e,100\ne"), (), "unknown node 'b'"),
        (RING, ("--wavelengths", 1), "it needs wavelength 2 between a and b"),
    ],
)
def test_a_forest_that_no_longer_fits_is_refused_by_name(plan, topology, flags, reason):
    _, first = plan([ask("cd")])
    _, first = plan([ask("ab", name="video", max_km=150)], first)
    first["sessions"][1]["forest"]["trees"][0]["wavelength"] = 2
    status, error = plan([ask("cd")], first, *flags, topology=topology)
    assert status == 2
    assert "old.json: existing session 2 ('video', from a) does not fit: " in error
    assert reason in error


def test_sessions_that_clash_are_both_named(plan):
    _, first = plan([ask("ab", name="east"), ask("ba", name="west")], None, "--fibre-pairs")
    status, error = plan(None, first)
    assert status == 2
    assert "('west', from b) does not fit: existing session 1 ('east', from a) also has" in error


def test_a_parallel_fibre_that_has_gone_is_not_replaced_by_its_neighbour(plan):
    _, first = plan([ask("ab")] * 2, topology="a,b,km\na,b,10\na,b,20\n")
    first["sessions"][1]["forest"]["trees"][0]["wavelength"] = 2
    status, error = plan(None, first, topology="a,b,km\na,b,10\n")
    assert (status, "too few fibres between a and b to have a-b#2" in error) == (2, True)


def test_a_topology_with_other_ids_leaves_the_sessions_known(plan, live, apply):
    live()
    _, first = plan([ask("abc")])
    for link in first["sessions"][0]["forest"]["trees"][0]["links"]:
        link["fibre"] = f"old {link['fibre']}"
    assert apply(first) == ["lit"]
    _, grown = plan([ask("cd")], first)
    assert grown["sessions"][0]["forest"]["trees"][0]["links"][0]["fibre"] == "a-b"
    assert apply(plan(None, grown)[1]) == ["kept", "lit"]


def test_a_new_demand_may_not_have_an_old_group(plan):
    _, first = plan([ask("ab", name="x", protection="1+1", backup_group="239.1.1.1")])
    status, error = plan([ask("cd"), ask("cd", group="239.1.1.1")], first)
    assert status == 2
    assert "demand 2: existing session 1 ('x', from a) has the group 239.1.1.1 too" in error


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        (ask("ab", max_hop=1), "max_hop"),
        (ask("ab", name=["x"]), "its `name` must be text"),
        (ask("ab", forest={"trees": [{"wavelength": 1}]}), "links"),
        (ask("ax", forest=None), "unknown node 'x'"),
        (ask("ab", state="active", mode=[], min_gsnr_db={}, forest=3), "forest"),
    ],
)
def test_a_malformed_entry_is_refused(plan, entry, reason):
    status, error = plan(None, {"sessions": [entry]})
    assert (status, "existing session 1" in error, reason in error) == (2, True, True)


def test_alone_it_reports_on_standard_input_and_takes_no_limits(plan, run, write, monkeypatch):
    _, first = plan([ask("ab")] * 3)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(json.dumps(first).encode())))
    status, same = run("plan", write(RING, "net.csv"), "--existing", "-")
    assert (status, same["sessions"], same["wavelengths"]) == (0, first["sessions"], 2)
    status, error = plan(None, first, "--max-km", 5)
    assert (status, "--max-km needs --demands" in error) == (2, True)


def test_a_live_network_in_every_state_is_grown_and_left_alone(plan, run, live, apply, caplog):
    topology = RING + "d,e,100\n"
    net = live(topology)
    net.create("a", "c", protection="1+1", mode="100G", pinned=True)
    net.create("a", "b", "e", group="239.1.1.1")
    net.create("d", "e")
    net.create("b")
    net.controller.join(net.create("a", max_hops=3).id, "d")
    net.cut("d", "e")
    net.cut("b", "c")
    _, listed = run("session", "list")
    assert [each["unreachable"] for each in listed["sessions"]] == [[], ["e"], ["e"], [], []]
    assert listed["sessions"][0]["unprotected"] == ["c"]

    status, grown = plan([ask("ab", max_hops=1)], listed, topology=topology)
    assert status == 0
    for old, entry in zip(listed["sessions"], grown["sessions"], strict=False):
        for key in entry.keys() - {"forest", "ports", "algorithm"}:
            assert entry[key] == old[key]
        assert entry.get("ports", {}) == old["receivers"]
    assert grown["sessions"][0].keys() >= {"backup_group", "min_gsnr_db", "pinned", "protection"}
    assert caplog.text.count("has no light to e") == 2
    before = dict(net.sessions)
    _, again = plan([ask("ad", max_hops=1)], grown, topology=topology)
    assert apply(again) == ["kept"] * 5 + ["lit"] * 2
    assert before.items() <= net.sessions.items()


def test_a_receiver_at_the_source_needs_no_light(plan):
    _, first = plan([ask("ab")])
    first["sessions"][0] |= {"destinations": ["a", "b"], "ports": {"a": [20]}}
    status, grown = plan([ask("cd")], first)
    assert (status, grown["sessions"][0]) == (0, first["sessions"][0])


def test_a_listed_session_that_has_been_deleted_is_lit_as_it_was(plan, run, live, apply):
    net = live()
    old = net.create("a", "c", protection="1+1", mode="100G", max_km=250)
    _, grown = plan(None, run("session", "list")[1])
    net.controller.delete(old.id)
    net.advance(5)
    assert (apply(grown), apply(grown)) == (["lit"], ["kept"])
    (new,) = net.sessions.values()
    assert (new.forest, new.limits, new.groups) == (old.forest, old.limits, old.groups)


def test_a_new_session_on_the_route_that_an_old_one_left_is_new(plan, run, live, apply):
    net = live()
    _, first = plan([ask("ab")])
    apply(first)
    net.cut("a", "b")
    net.mend("a", "b")
    net.advance(5)
    _, grown = plan([ask("ab")], run("session", "list")[1])
    assert grown["sessions"][1] == first["sessions"][0]
    assert apply(grown) == ["kept", "lit"]


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, {"slots": 40}])
def test_regenerated_light_is_kept_and_its_regenerators_stay_taken(plan, run, live, apply, grid):
    line = "a,b,km\na,b,2500\nb,c,2500\n"
    quality = {"gbps": 100} if grid else {"mode": "100G"}
    net = live(line, {"b": 2}, **grid)
    assert net.create("a", "c", **quality).forest.regenerators == {"b": 1}
    flags = ("--regenerators", "b:2", *(("--slots", 40) if grid else ()))
    _, listed = run("session", "list")
    status, grown = plan([ask("ac", **quality)] * 2, listed, *flags, topology=line)
    assert (status, grown["regenerators"]) == (1, {"b": 2})
    assert sorted(apply(grown)) == ["kept", "lit", "unserved"]
    status, error = plan(None, listed, *flags[2:], topology=line)
    assert (status, "it takes 1 regenerator at b, which has none" in error) == (2, True)


def test_a_hierarchy_is_kept(plan, run, live, apply):
    star = "a,b,km\na,x,1\nx,b,1\nx,c,1\nb,y,1\ny,x,1\n"
    forest = live(star).create("a", "b", "c", algorithm="hierarchy").forest
    assert [link.head for link in forest.trees[0].links].count("x") == 2
    status, grown = plan([ask("ac")], run("session", "list")[1], topology=star)
    assert (status, grown["wavelengths"], apply(grown)) == (0, 2, ["kept", "lit"])


@pytest.mark.parametrize(
    ("lengths", "used"), [((50, 50), (0, 1, 1)), ((50, 80), (1, 1)), ((50, 80), (0,))]
)
def test_a_live_fibre_is_the_same_parallel_one_in_every_forest(
    plan, run, live, tmp_path, lengths, used
):
    topology = "a,b,km\n" + "".join(f"a,b,{km}\n" for km in lengths)
    net = live(topology)
    ids = [each["id"] for each in net.controller.view.network()["links"]]
    for wavelength, at in enumerate(used, 1):
        link = {"from": "a", "to": "b", "fibre": ids[at]}
        net.create("a", "b", forest={"trees": [{"wavelength": wavelength, "links": [link]}]})
    plan(None, run("session", "list")[1], "--csv", tmp_path / "out", topology=topology)
    rows = csv.DictReader((tmp_path / "out/links.csv").read_text("utf-8-sig").splitlines())
    assert [int(row["dark_if_cut"]) for row in rows] == [used.count(0), used.count(1)]
