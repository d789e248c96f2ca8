import json
import random
import re
import signal
import subprocess
import sys

import pytest

from lightforest.cli import main

RING = "a b\nb c\nc d\nd a\n"
FOUR = [{"source": "a", "destinations": ["b"]}] * 4


@pytest.fixture
def plan(write, capsys):
    def run(demands, *flags, topology=None):
        file = write(json.dumps(demands), "demands.json")
        ring = topology or str(write(RING, "ring.txt"))
        status = main(["plan", ring, "--demands", str(file), *flags])
        out = capsys.readouterr().out
        return status, json.loads(out) if "--json" in flags else out

    return run


def test_a_plan_keeps_the_order_and_the_fields_of_its_file(plan):
    wanted = [{"source": "c", "destinations": ["a", "d"], "max_hops": 2, "group": "239.1.1.1"}]
    status, document = plan(wanted + FOUR, "--json")
    assert status == 0
    assert (document["wavelengths"], document["lower_bound"], document["proven"]) == (3, 3, True)
    assert document["unserved"] == []
    forests = [session.pop("forest") for session in document["sessions"]]
    assert document["sessions"] == wanted + FOUR
    assert [forest["source"] for forest in forests] == list("caaaa")


def test_the_default_of_twenty_wavelengths_is_no_cap(plan, caplog):
    status, text = plan(FOUR * 11)
    assert status == 0
    assert "44 demands on 22 wavelengths (proven optimal), with 88 channels." in text
    assert "Lower bound 22: " in text
    assert "fibres of 20 wavelengths; to light this plan they need 22" in caplog.text


@pytest.mark.slow
def test_under_a_cap_the_rest_are_listed(plan):
    status, document = plan(FOUR, "--wavelengths", "1", "--json")
    assert (status, document["wavelengths"], document["proven"]) == (1, 1, False)
    dark = [at for at, session in enumerate(document["sessions"]) if session["forest"] is None]
    assert [each["index"] for each in document["unserved"]] == dark
    assert len(dark) == 2
    assert "2 of 4 demands on 1 wavelength" in plan(FOUR, "--wavelengths", "1")[1]


@pytest.mark.slow
def test_a_limit_among_the_flags_holds_where_the_file_has_none(plan):
    _, document = plan([*FOUR, FOUR[0] | {"max_hops": 3}], "--max-hops", "1", "--json")
    assert [session["max_hops"] for session in document["sessions"]] == [1, 1, 1, 1, 3]
    assert document["wavelengths"] == 4


@pytest.mark.slow
def test_a_seed_for_the_search_leaves_a_splitter_its_name(plan):
    # Only node 8 splits. Eight splitters at random would serve this with fewer channels.
    wanted = [{"source": "1", "destinations": [str(node) for node in range(2, 15)]}] * 3
    plans = [
        plan(wanted, "--splitters", "8", "--json", *seed, topology="nsfnet")[1]
        for seed in ((), ("--seed", "1"))
    ]
    assert plans[0] == plans[1]


@pytest.mark.slow
@pytest.mark.parametrize(("pairs", "idle"), [("--fibre-pairs", 7), ("--no-fibre-pairs", 3)])
def test_the_drawing_has_each_fibres_load(plan, monkeypatch, pairs, idle):
    figures = []
    monkeypatch.setattr("lightforest.drawing.save", lambda figure, _: figures.append(figure))
    assert plan([FOUR[0] | {"max_hops": 1}] * 13, "--draw", "load.svg", pairs)[0] == 0
    labels = sorted(label.get_text() for label in figures[0].axes[0].texts)
    assert labels == [*"0" * idle, "13", *"abcd"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--demands", "x.csv", "--source", "1"], "drop --source"),
        (["--demands", "x.csv", "--algorithm", "hslt"], "drop --algorithm"),
        (["--demands", "x.csv", "--draw", "load.doc"], "must end in .svg"),
        (["--source", "1", "--to", "2", "--capacity", "10"], "--capacity needs --demands"),
        (["--demands", "x.csv", "--draw", "nowhere/load.svg"], "nowhere: No such file"),
        (["--source", "1"], "needs --source and --to, or else --demands"),
    ],
)
def test_flags_that_do_not_go_together_are_named(flags, message, capsys):
    assert main(["plan", "nsfnet", *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_plan_so_far(write):
    rng, names = random.Random(1), [str(node) for node in range(1, 15)]
    groups = [rng.sample(names, 6) for _ in range(150)]
    file = write(json.dumps([{"source": s, "destinations": to} for s, *to in groups]), "d.json")
    command = ["plan", "nsfnet", "--demands", str(file), "--time-limit", "600", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "lightforest", *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any(line.startswith("so far: ") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "the best plan so far" in err
    assert all(session["forest"] for session in json.loads(out)["sessions"])


@pytest.mark.slow
def test_the_table_tells_the_legs_apart_and_notices_name_who_lacks_one(plan, write, caplog):
    spur = str(write(RING + "d x\n", "spur.txt"))
    wanted = [{"source": "a", "destinations": ["c", "x"]}]
    _, text = plan(wanted, "--protection", "best-effort", topology=spur)
    assert re.search(r"c,x +[\d,]+, backup \d", text)
    assert "demand 1: x is unprotected: all its paths share the fibre d-x" in caplog.text


def test_a_plan_that_is_too_noisy_for_100g_says_so(plan, write, caplog):
    line = str(write("source,target,km\na,b,100\nb,c,9000\n", "line.csv"))
    plan([{"source": "a", "destinations": [name]} for name in "bc"], topology=line)
    assert "1 session would fail at 100G" in caplog.text


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"group": "10.0.0.1"}, "demand 1: the group must be"),
        ({"group": "239.1.1.1"}, "demand 2: demand 1 has the group 239.1.1.1 too"),
        ({"algorithm": "hslt", "paths": 3}, "demand 1: hslt stores no paths"),
        ({"algorithm": "member-only", "max_hops": 3}, "demand 1: member-only cannot honour"),
        ({"ports": {"3": [1]}}, "demand 1: ports are given for 3, which is no destination"),
        ({"protecton": "1+1"}, "'protecton' is no field of a request; write 'protection'"),
    ],
)
def test_what_could_never_be_lit_as_meant_is_refused(write, capsys, fields, message):
    file = write(json.dumps([{"source": "1", "destinations": ["2"], **fields}] * 2), "d.json")
    assert main(["plan", "nsfnet", "--demands", str(file)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"paths": 3}, "give it the algorithm ksp-ff"),
        ({"algorithm": "nosuch"}, "'nosuch' unless the controller has one of that name"),
        ({"algorithm": "HSLT"}, "was 'hslt' meant?"),
        ({"algorithm": "ksp-ff", "paths": 3}, ""),
    ],
)
def test_what_only_some_controllers_would_light_gets_one_notice(plan, caplog, fields, words):
    assert plan([FOUR[0] | fields] * 2)[0] == 0
    assert caplog.text.count("`session apply` will refuse") == bool(words)
    assert words in caplog.text


@pytest.mark.parametrize(
    "demands",
    [
        "source,destinations\na,b\n",
        "source,destinations,max_km\na,b,70\n",
        "- {source: a, destinations: [b, c]}\n",
        json.dumps(FOUR),
    ],
)
def test_swapped_files_are_named(write, capsys, demands):
    ring = write("source,target,km\na,b,10\nb,c,20\nc,a,30\n", "ring.csv")
    wanted = write(demands, "wanted")
    assert main(["plan", str(wanted), "--demands", str(ring)]) == 2
    assert f"{wanted} seems to list demands and {ring} to be a topology" in capsys.readouterr().err


def test_swapped_files_that_give_a_plan_get_a_notice(write, caplog):
    ring = write("source,target,km\na,b,10\nb,c,20\nc,a,30\n", "ring.csv")
    wanted = write("source,destinations\na,b\nb,c\n", "wanted.csv")
    assert main(["plan", str(wanted), "--demands", str(ring)]) == 0
    assert "so swap them" in caplog.text


@pytest.mark.parametrize("line", ["a b 10\nb c 20\n", "source,target,km\na,b,10\nb,c,far\n"])
def test_a_slip_in_one_file_is_not_taken_for_swapped_files(write, capsys, line):
    wanted = write("source,target\na,b\nb,c\nc,x\n", "wanted.csv")
    assert main(["plan", str(write(line, "line.csv")), "--demands", str(wanted)]) == 2
    assert "so swap them" not in capsys.readouterr().err
