"""Runs a scenario on a lab of its own."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import Any

from controller_app.client import ApiError
from mininet_scenarios.accounting import Membership, Receiver, account
from mininet_scenarios.controller_group import Controllers, controllers_for
from mininet_scenarios.controller_process import wait_for_fibres, with_plugins
from mininet_scenarios.drains import drain_between, undrain_between
from mininet_scenarios.lab import Lab, controlled_lab
from mininet_scenarios.probes import Probes, Stream
from mininet_scenarios.processes import wait_until
from mininet_scenarios.requirements import LabError
from mininet_scenarios.scenario import Create, Scenario, Step
from optical_model import OpticalNetwork
from optical_model.legs import legs_in

log = logging.getLogger("lightforest")

_PATIENCE = 5.0  # seconds for which a step's expectation may take to come true


@dataclass
class StepResult:
    at: float  # seconds into the run
    step: str
    took_ms: float  # for create, the set-up time
    blocked: bool
    wavelengths_used: int  # in the whole network, afterwards
    channels_used: int


@dataclass
class Result:
    name: str
    steps: list[StepResult] = field(default_factory=list)
    receivers: list[Receiver] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)  # expectations


@dataclass
class _Lit:
    """A session that was created."""

    id: str
    stream: Stream
    members: defaultdict[str, list[Membership]] = field(default_factory=lambda: defaultdict(list))

    def current(self) -> dict[str, Membership]:
        latest = {node: spells[-1] for node, spells in self.members.items()}
        return {node: spell for node, spell in latest.items() if spell.left == math.inf}


def run_scenario(
    scenario: Scenario, network: OpticalNetwork, plugins: Sequence[str] = ()
) -> Result:
    own = controllers_for(network, scenario.controllers, settings=with_plugins({}, plugins))
    with (
        controlled_lab(network, own, scenario.bfd) as (controller, lab),
        Probes(lab, scenario.rate) as probes,
    ):
        run = _Run(Result(scenario.name), controller, lab, probes)
        due = 0.0
        for step in scenario.timeline:
            if step.at is not None and run.now() > step.at + 0.1:
                log.warning("%s is due at %g s, but starts at %.1f s", step, step.at, run.now())
            time.sleep(max(0, (due if step.at is None else step.at) - run.now()))
            run.take(step)
            due = run.now() + scenario.pause
        time.sleep(scenario.pause)
    result = run.result
    for name, lit in run.sessions.items():
        for node in network.nodes:
            if node in lit.members or lit.stream.reached(node):
                spells = lit.members.get(node, [])
                result.receivers.append(account(name, node, lit.stream, spells, run.start))
    result.missed += [miss for each in result.receivers for miss in _judge(scenario, each)]
    return result


class _Run:
    def __init__(self, result: Result, controller: Controllers, lab: Lab, probes: Probes) -> None:
        self.result = result
        self.sessions: dict[str, _Lit] = {}
        self.start = time.monotonic()
        self._controller = controller
        self._client = controller.client
        self._lab = lab
        self._probes = probes
        self._used: list[str] = []  # the wavelength of each channel in use

    def now(self) -> float:
        return time.monotonic() - self.start

    def take(self, step: Step) -> None:
        if step.session and not step.create and step.session not in self.sessions:
            self.result.missed.append(f"{step}: skipped, as the session was not created")
            return
        began = self.now()
        refusal = None
        try:
            self._act(step)
        except ApiError as error:
            refusal = error
        took = self.now() - began
        blocked = refusal is not None and refusal.status == 409
        if refusal and not (blocked and step.expect.blocked):
            self.result.missed.append(f"{step}: {refusal}")
        elif step.expect.blocked and not blocked:
            self.result.missed.append(f"{step}: expected to be blocked, but was accepted")
        self._check(step)
        if not step.kill:  # asking would wait for the next leader, and so hold up the next step
            links = self._client.network()["links"]
            self._used = [
                w for link in links for w in (*link["used_forward"], *link["used_backward"])
            ]
        self.result.steps.append(
            StepResult(
                round(began, 3),
                str(step),
                round(took * 1000, 1),
                blocked,
                len(set(self._used)),
                len(self._used),
            )
        )

    def _act(self, step: Step) -> None:
        asked = time.monotonic()
        if step.create:
            self._create(step.create)
        elif step.join:
            lit = self.sessions[step.join.session]
            self._client.join(lit.id, step.join.node, rearrange=step.join.rearrange)
            if step.join.node not in lit.current():
                lit.members[step.join.node].append(Membership(asked, time.monotonic()))
        elif step.regroom:
            self._client.regroom(self.sessions[step.regroom].id)
        elif step.session:
            lit = self.sessions[step.session]
            if step.leave:
                self._client.leave(lit.id, step.leave.node)
            else:
                self._client.delete(lit.id)  # its stream goes on, to show any leak
            for node, spell in lit.current().items():
                if step.leave is None or node == step.leave.node:
                    spell.leaving, spell.left = asked, time.monotonic()
        elif step.cut:
            self._lab.cut(*step.cut)
            wait_for_fibres(self._client, *step.cut, up=False)
        elif step.silence:
            self._lab.silence(*step.silence)
            wait_for_fibres(self._client, *step.silence, up=False)
        elif step.kill:
            self._controller.kill()
        elif step.mend:
            self._lab.mend(*step.mend)
            wait_for_fibres(self._client, *step.mend, up=True)
        elif step.drain:
            self._drain(step, *step.drain)
        elif step.undrain:
            undrain_between(self._client, *step.undrain)
        elif step.restart:
            up = sum(link["up"] for link in self._client.network()["links"])
            self._controller.restart()
            self._controller.wait_for(self._lab.network, cut=len(self._lab.network.fibres) - up)
        else:
            time.sleep(step.wait or 0)

    def _drain(self, step: Step, a: str, b: str) -> None:
        drains = drain_between(self._client, a, b)
        ids = {each["session"] for drain in drains for each in drain["stayed"]}
        found = sorted(name for name, lit in self.sessions.items() if lit.id in ids)
        if found != (expected := sorted(set(step.expect.stayed))):
            self.result.missed.append(f"{step}: expected stayed {expected}, found {found}")

    def _create(self, new: Create) -> None:
        asked = time.monotonic()
        # Streams outlive their sessions, so no group may be used twice.
        group = str(IPv4Address("232.2.0.1") + len(self.sessions))
        backup_group = str(IPv4Address(group) + 2**16) if new.demand.limits.protection else None
        session = self._client.create(
            new.source,
            new.to,
            group=group,
            backup_group=backup_group,
            algorithm=new.algorithm,
            regroom=new.regroom,
            rearrange=new.rearrange,
            pinned=new.pinned,
            **new.demand.limits.options(),
        )
        stream = self._probes.start(new.source, group, backup_group=backup_group)
        lit = self.sessions[new.session] = _Lit(session["id"], stream)
        for node in session["destinations"]:
            lit.members[node].append(Membership(asked, time.monotonic()))

    def _check(self, step: Step) -> None:
        expected = step.expect.facts()
        lit = self.sessions.get(step.expect.session or step.session or "")
        if not expected or lit is None:
            return
        for key in expected.keys() & {"unreachable", "unprotected", "modes"}:
            expected[key] = sorted(expected[key])
        found: dict[str, Any] = {}

        def holds() -> bool:
            session = self._client.session(lit.id)
            legs = legs_in(session["forest"]).values()
            trees = [tree for leg in legs for tree in leg["trees"]]
            found.update(
                state=session["state"],
                unreachable=sorted(session["unreachable"]),
                unprotected=sorted(session.get("unprotected", [])),
                trees=len(trees),
                channels=sum(leg["cost"] for leg in legs),
                modes=sorted(filter(None, (tree.get("mode") for tree in trees))),
                regenerators=session["forest"].get("regenerators", {}),
            )
            reasons = session["reasons"].values()
            fits = reasons and all(expected.get("reason", "") in each for each in reasons)
            found["reason"] = expected.get("reason") if fits else "; ".join(reasons) or "none"
            return all(found[key] == value for key, value in expected.items())

        with suppress(LabError):
            wait_until(holds, "an expectation", _PATIENCE)
        self.result.missed += [
            f"{step}: expected {key} {value}, found {found[key]}"
            for key, value in expected.items()
            if found[key] != value
        ]


def _judge(scenario: Scenario, receiver: Receiver) -> list[str]:
    """Duplicates and leaks are always wrong; loss is wrong past a stated limit."""
    limits: list[tuple[str, float, float | None]] = [
        ("duplicated packets", receiver.duplicated, 0),
        ("leaked packets", receiver.leaked, 0),
    ]
    for each in scenario.expect:
        covers = each.nodes is None or receiver.node in each.nodes
        if covers and each.session in (None, receiver.session):
            limits.append(("lost packets", receiver.lost, each.max_lost))
            limits.append(("ms of outage", receiver.outage_ms, each.max_outage_ms))
    return [
        f"{receiver.session} at {receiver.node}: {value} {what}, above the limit of {limit:g}"
        for what, value, limit in limits
        if limit is not None and value > limit
    ]
