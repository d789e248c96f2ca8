"""`plan --csv`. Its counts are held against the plan's JSON, and against a controller's cuts."""

import csv
import json
import random

import pytest

from lightforest.cli import main
from tests.support.fakes import FakeNetwork
from topology_discovery import load_topology

RING = "a,b,km\na,b,100\nb,c,100\nc,d,100\nd,a,100\n"
MESH = (
    "a,b,km,risks\na,b,90,duct\nb,c,70,\nc,d,60,bridge\nd,e,80,\ne,a,50,duct\nb,d,100,bridge\n"
    "c,f,40,\nf,d,40,\ne,g,30,\n"
)


@pytest.fixture
def report(write, tmp_path, capsys):
    def run(demands, *flags, topology=RING):
        text = demands if isinstance(demands, str) else json.dumps(demands)
        files = [write(topology, "net.csv"), "--demands", write(text, "demands.txt")]
        words = ["plan", *files, "--csv", tmp_path / "new/out", "--json", "--time-limit", 0.3]
        assert main(list(map(str, (*words, *flags)))) in (0, 1)
        tables = []
        for name in ("sessions", "links", "risks"):
            with (tmp_path / f"new/out/{name}.csv").open(encoding="utf-8-sig", newline="") as file:
                tables.append(list(csv.DictReader(file)))
        return json.loads(capsys.readouterr().out), *tables

    return run


def some_demands(seed, count):
    draw = random.Random(seed)
    return [
        {"source": source, "destinations": names, **draw.choice(kinds)}
        for kinds in [({}, {}, {"protection": "best-effort"}, {"max_hops": 3})]
        for source, *names in (draw.sample("abcdefg", draw.randint(2, 4)) for _ in range(count))
    ]


def lit_despite(forest, cut):
    """Follows the light through the JSON's trees."""
    lit = set()
    for leg in filter(None, (forest, forest.get("backup"))):
        reached = []
        for tree in leg["trees"]:
            root = tree.get("root", leg["source"])
            nodes = {root} if "parent" not in tree or root in reached[tree["parent"]] else set()
            for link in tree["links"]:
                if link["from"] in nodes and link["fibre"] not in cut:
                    nodes.add(link["to"])
            reached.append(nodes)
            lit |= nodes.intersection(tree["destinations"])
    return lit


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        ("--splitters", "b,d"),
        ("--fibre-pairs", "--slots", 60),
        ("--regenerators", "b:3,d:3", "--min-gsnr-db", 26),
    ],
)
def test_the_counts_agree_with_cutting_each_fibre_and_risk(report, tmp_path, flags):
    plan, _, links, risks = report(some_demands(1, 14), *flags, topology=MESH + "a,b,95,\n")
    assert ("regenerators" in plan) == ("--regenerators" in flags)
    forests = [each["forest"] for each in plan["sessions"] if each["forest"]]
    fibres = load_topology(tmp_path / "net.csv").network().fibres.values()

    def dark(cut):
        return sum(len(lit_despite(each, ()) - lit_despite(each, cut)) for each in forests)

    trees = [t for f in forests for leg in (f, f.get("backup")) if leg for t in leg["trees"]]
    steps = [(x["fibre"], x["from"]) for t in trees for x in t["links"] * t.get("slots", 1)]
    columns = ("dark_if_cut", "load_a_to_b", "load_b_to_a")
    assert [(row["a"], row["b"], *(int(row[each]) for each in columns)) for row in links] == [
        (f.a, f.b, dark([f.id]), steps.count((f.id, f.a)), steps.count((f.id, f.b))) for f in fibres
    ]
    assert [row["fibre"] for row in links[:3]] == ["1", "2", "1"]
    assert {row["risk"]: int(row["dark_if_cut"]) for row in risks} == {
        risk: dark([f.id for f in fibres if risk in f.risks]) for risk in ("bridge", "duct")
    }


@pytest.mark.slow
def test_restoration_leaves_as_many_dark_as_a_controller_does(report, write):
    demands = some_demands(1, 12)
    demands[-1]["group"] = "239.1.1.1"
    plain = "\n".join(line.rpartition(",")[0] for line in MESH.splitlines())
    flags = ("--wavelengths", 6, "--splitters", "b,d", "--time-limit", 30, "--workers", 1)
    plan, _, links, _ = report(demands, *flags, topology=plain)
    network = load_topology(write(plain, "net.csv")).network(["b", "d"], 6)
    left = []
    for row in links:
        net = FakeNetwork(network)
        for entry in sorted(plan["sessions"], key=lambda each: "group" not in each):
            if entry["forest"]:
                options = {k: v for k, v in entry.items() if k not in ("source", "destinations")}
                net.create(entry["source"], *entry["destinations"], **options)
        net.cut(row["a"], row["b"])
        net.advance(1)
        left.append(sum(len(each.unreachable) for each in net.sessions.values()))
    assert [int(row["dark_after_restoration"]) for row in links] == left
    assert 0 < sum(left) < sum(int(row["dark_if_cut"]) for row in links)


def test_restoration_may_use_the_wavelengths_that_the_fibres_have(report):
    def stay_dark(count, *flags):
        _, _, links, _ = report([{"source": "a", "destinations": ["b"]}] * count, *flags)
        return [int(links[0][each]) for each in ("capacity", "dark_after_restoration")]

    assert stay_dark(4) == [20, 0]
    assert stay_dark(4, "--wavelengths", 3) == [3, 1]
    assert stay_dark(44) == [22, 22]


def test_each_receiver_and_leg_has_a_row_and_so_has_the_unserved(report):
    demands = "name,source,destinations,protection,max_hops\ntv,a,b c,1+1,\nfar,a,c,,1\n"
    plan, rows, _, risks = report(demands, "--mode", "100G")
    assert [(r["name"], r["status"], r["destination"], r["leg"]) for r in rows] == [
        *(("tv", "new", name, leg) for name in "bc" for leg in ("working", "backup")),
        ("far", "unserved", "c", ""),
    ]
    assert {(r["route"], r["km"]) for r in rows[:2]} == {
        ("a > b", "100.0"),
        ("a > d > c > b", "300.0"),
    }
    assert (
        float(rows[1]["gsnr_db"])
        == plan["sessions"][0]["forest"]["backup"]["reach"]["b"]["gsnr_db"]
    )
    assert (rows[-1]["reason"], risks) == (plan["unserved"][0]["reason"], [])
    assert plan["unserved"][0]["name"] == "far"


def test_regenerated_light_shows_each_stretch(report):
    line = "a,b,km\na,b,2500\nb,c,2500\nb,c,2600\n"
    flags = ("--slots", 40, "--regenerators", "b:1")
    plan, (row,), _, _ = report("source,destinations\na,c\n", *flags, topology=line)
    trees = plan["sessions"][0]["forest"]["trees"]
    for column in ("wavelength", "slots", "mode"):
        assert row[column] == f"{trees[0][column]} > {trees[1][column]}"
    assert (row["route"], row["regenerators"], row["gbps"]) == ("a > b > c", "b", "100")
    assert row["parallel_fibres"] == f"b to c #{1 + ('#' in trees[1]['links'][0]['fibre'])}"


def test_text_is_never_a_formula_and_numbers_stay_numbers(report, tmp_path):
    names = ["=1+1", "+49", "-x", "@me", "\t=2", 'Köln; "東京",\n=3']
    demands = [{"name": each, "source": "=a", "destinations": ["-b"]} for each in names]
    _, rows, (link,), (risk,) = report(demands, topology="a,b,km,risks\n=a,-b,100000,@duct\n")
    assert [row["name"] for row in rows] == ["'=1+1", "'+49", "'-x", "'@me", "'=2", names[-1]]
    assert ({link["a"], link["b"]}, risk["risk"]) == ({"'=a", "'-b"}, "'@duct")
    assert (rows[0]["route"], rows[0]["gsnr_db"][0]) == ("'=a > -b", "-")
    assert (tmp_path / "new/out/sessions.csv").read_bytes().startswith(b"\xef\xbb\xbfdemand,")


@pytest.mark.parametrize(
    ("folder", "reason"),
    [("links.csv", "is a file"), ("links.csv/x", "Not a directory"), (".", "over the input")],
)
def test_a_bad_folder_is_refused_before_the_search(
    write, tmp_path, capsys, monkeypatch, folder, reason
):
    monkeypatch.delattr("lightforest.plans.entries.plan_demands")
    ring, demands = write(RING, "links.csv"), write("source,destinations\na,b\n", "demands.csv")
    words = ["plan", ring, "--demands", demands, "--csv", tmp_path / folder]
    assert main(list(map(str, words))) == 2
    assert reason in capsys.readouterr().err
    assert ring.read_text() == RING


def test_the_printed_table_has_the_names(write, capsys):
    demands = write("id,name,source,destinations\n7,TV,a,b\n8,,c,d\n", "demands.csv")
    assert main(["plan", str(write(RING, "net.csv")), "--demands", str(demands)]) == 0
    lines = [line.split()[:3] for line in capsys.readouterr().out.splitlines()[:3]]
    assert lines == [["demand", "name", "source"], ["1", "TV", "a"], ["2", "8", "c"]]
