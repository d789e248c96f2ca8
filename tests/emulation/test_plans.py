"""A whole plan, lit by the real command on real switches."""

import json
import random

import pytest

from mininet_scenarios.probes import Probes
from tests.support.machine import lightforest
from tests.support.oracle import light_of
from tests.support.rig import rig_for
from topology_discovery import load_topology

pytestmark = pytest.mark.emulation


def test_a_plan_of_25_sessions_is_lit_as_planned_and_delivered(write):
    nsfnet, draw = load_topology("nsfnet"), random.Random(1)
    ends = [draw.sample(sorted(nsfnet.network().nodes), size) for size in (2, 2, 3, 6) * 6]
    demands = [{"source": source, "destinations": names} for source, *names in (*ends, ends[0])]
    demands[-1] |= {"group": "232.1.0.1", "max_hops": 4, "mode": "100G"}
    file = write(json.dumps(demands), "demands.json")
    flags = ("--splitters", "6,8", "--time-limit", 3, "--json")
    plan = json.loads(lightforest("plan", "nsfnet", "--demands", file, *flags).stdout)
    entries = plan["sessions"]
    tight = nsfnet.network(["6", "8"], plan["wavelengths"])

    with rig_for(tight) as rig:

        def apply(sessions):
            command = ("session", "apply", "-", "--json", "--url", rig.client.url)
            done = lightforest(*command, input=json.dumps(plan | {"sessions": sessions}))
            return done.returncode, json.loads(done.stdout)

        dark = rig.tables()
        status, report = apply([*entries, entries[3]])
        assert (status, len(report["problems"]), rig.tables()) == (1, 1, dark)

        status, report = apply(entries)
        assert (status, report["lit"]) == (0, 25)
        sessions = [rig.client.session(each["id"]) for each in report["sessions"]]
        for session, entry in zip(sessions, entries, strict=True):
            planned = light_of(entry["forest"])
            traced = rig.client.trace(session["id"])["links"]
            assert light_of(session["forest"]) == planned
            assert {(each["wavelength"], each["from"], each["to"]) for each in traced} == {
                (run[0], *link) for run, _, links in planned for link in links
            }
        rig.assert_delivers(*sessions)

        lit = rig.tables()
        rig.controller.restart()
        rig.controller.wait_for(tight)
        status, report = apply(entries)
        assert (status, report["kept"], rig.tables()) == (0, 25, lit)


def test_a_live_network_grows_twice_under_traffic_and_loses_nothing(write):
    def run(*words, **options):
        done = lightforest(*words, "--json", **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def grown(existing, rows):
        demands = write(f"name,source,destinations\n{rows}", "demands.csv")
        flags = ("--splitters", "6,8", "--demands", demands, "--existing", "-")
        return run("plan", "nsfnet", *flags, input=existing)

    with rig_for(load_topology("nsfnet").network(["6", "8"])) as rig:
        url = ("--url", rig.client.url)

        def apply(plan):
            report = json.loads(run("session", "apply", "-", *url, input=plan))
            return [each["outcome"] for each in report["sessions"]]

        by_hand = rig.client.create("8", ["9", "10"], protection="1+1", max_hops=6)
        by_hand = rig.client.join(by_hand["id"], "11")
        first = grown(run("session", "list", *url), "tv,1,9 10\nfeed,8,11\n")
        rig.await_datapath()
        with Probes(rig.lab, rate=500) as probes:
            stream = probes.start("8", by_hand["group"], backup_group=by_hand["backup_group"])
            assert apply(first) == ["kept", "lit", "lit"]
        copies = [copy for name in ("9", "10", "11") for copy in stream.delivery(name).copies]
        assert stream.sent > 20
        assert [(copy.lost, copy.duplicated) for copy in copies] == [(0, 0)] * 6

        before = rig.client.sessions()
        second = grown(first, "news,1,9 12\nback,10,1\n")
        with rig.undisturbed(before[1], "9", "10"):
            assert apply(second) == ["kept"] * 3 + ["lit"] * 2
        after = rig.client.sessions()
        assert (after[:3], before[0]) == (before, by_hand)
        rig.assert_delivers(*after[1:])
