"""A whole plan, lit by the real command on real switches."""

import json
import random

import pytest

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
