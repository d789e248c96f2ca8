import os
import random
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from controller_app.child_process import python_command
from controller_app.client import ApiError
from lightforest.commands import limits_of, load_network
from lightforest.commands.doctor import SHIM
from lightforest.output import forest_text, print_json, records_table
from lightforest.studies.study import admit, largest_component
from mininet_scenarios.controller_process import ControllerProcess, with_plugins
from mininet_scenarios.lab import controlled_lab
from mininet_scenarios.probes import Stream, addresses_of, send_bursts
from mininet_scenarios.requirements import LabError, missing_for_emulation
from optical_model import InvalidInput, LightForest, Limits, OpticalNetwork

_PACKETS = 100
_EXAMPLE_2 = ["8", "9", "10", "11"]  # the source, then the destinations


def run(args: Namespace) -> int:
    on_nsfnet = args.topology == "nsfnet"
    splitters = (
        "8" if on_nsfnet and args.splitters is None and args.seed is None else args.splitters
    )
    network = load_network(args, splitters)
    limits = limits_of(args).on(network.plant)
    planned = _sessions(network, args.algorithm, limits, on_nsfnet)
    if missing := missing_for_emulation():
        forests = {title: forest.to_dict() for title, forest in planned.items()}
        _report(args, forests, missing=missing)
        return 0

    runs_on, command = _controller()
    print(f"Starting {len(network.nodes)} switches and the controller...", file=sys.stderr)
    settings, port = with_plugins({}, args.plugins), 8080 if args.keep else 0
    own = ControllerProcess(settings, network=network, rest_port=port, command=command)
    with controlled_lab(network, own) as (controller, lab):
        try:
            sessions = [
                controller.client.create(
                    each.source,
                    each.destinations,
                    algorithm=args.algorithm,
                    **limits_of(args).options(),
                )
                for each in planned.values()
            ]
        except ApiError as error:
            raise LabError(f"the controller refused a session: {error}") from None
        streams = send_bursts(lab, map(addresses_of, sessions), _PACKETS)
        delivery = [
            row
            for session, stream in zip(sessions, streams, strict=True)
            for row in _delivery(network, session["destinations"], stream)
        ]
        forests = {
            title: dict(each["forest"]) for title, each in zip(planned, sessions, strict=True)
        }
        passed = _report(args, forests, delivery, runs_on=runs_on)
        if args.keep:
            notice = f"\nDashboard and REST API: {controller.client.url}/  (Ctrl-C stops them)"
            with suppress(KeyboardInterrupt):
                print(notice, file=sys.stderr if args.json else sys.stdout, flush=True)
                own.process.wait()
    return 0 if passed else 1


def _controller() -> tuple[str, list[str]]:
    """What the controller will run on, and its command: stock ryu-manager wherever that starts."""
    own = python_command("controller_app.runtime")
    if not find_spec("ryu") or os.environ.get("LIGHTFOREST_FRAMEWORK", "") not in ("", "ryu"):
        return f"os-ken {version('os-ken')}", own
    manager = Path(sysconfig.get_path("scripts"), "ryu-manager")
    if manager.exists() and find_spec(SHIM):
        return f"Ryu {version('ryu')}, through ryu-manager", [str(manager), "controller_app.app"]
    return f"Ryu {version('ryu')}; ryu-manager needs `lightforest doctor --fix`", own


def _sessions(
    network: OpticalNetwork, algorithm: str, limits: Limits, on_nsfnet: bool
) -> dict[str, LightForest]:
    """A small session, then the smallest found that needs two trees, each with a title."""
    two = "two trees" if network.grid.flexible else "two wavelengths"
    scratch = largest_component(network)
    names = list(scratch.nodes)
    rng = random.Random(2)
    first = admit(scratch, _EXAMPLE_2, algorithm, limits) if on_nsfnet else None
    sessions = {"The paper's Example 2": first} if first else {}
    for _ in range(200 if not first else 0):  # under a threshold, only some groups can be lit
        if first := admit(scratch, rng.sample(names, min(4, len(names))), algorithm, limits):
            sessions["A small session"] = first
            break
    if not sessions:
        unit = "slots" if network.grid.flexible else "wavelengths"
        raise InvalidInput(f"too few {unit}, or too much noise, for the demo's first session")
    fallback = None
    for size in range(2, min(len(names), 14) + 1):
        for _ in range(20 if algorithm != "exact" else 1):
            forest = admit(scratch.copy(), rng.sample(names, size), algorithm, limits)
            if forest and forest.link_stress == 2:
                return sessions | {f"A session that needs {two}": forest}
            fallback = forest or fallback
    title = f"A larger session (none was found that needs {two})"
    return sessions | {title: fallback} if fallback else sessions


def _delivery(network: OpticalNetwork, members: list[str], stream: Stream) -> list[dict[str, Any]]:
    rows = []
    for name in network.nodes:
        got = stream.delivery(name)
        if name in members or got.received:
            rows.append(
                {
                    "group": stream.group,
                    "host": name,
                    "sent": stream.sent,
                    "received": got.received,
                    "lost": got.lost if name in members else 0,
                    "duplicated": got.duplicated,
                    "leaked": 0 if name in members else got.received,
                }
            )
    return rows


def _report(
    args: Namespace,
    forests: Mapping[str, Mapping[str, Any]],
    delivery: list[dict[str, Any]] | None = None,
    missing: list[str] | None = None,
    runs_on: str = "",
) -> bool:
    faults = {
        key: sum(row[key] for row in delivery or ()) for key in ("lost", "duplicated", "leaked")
    }
    passed = not any(faults.values())
    if args.json:
        emulated = {"ok": passed, "controller": runs_on, "delivery": delivery}
        outcome = {"missing": missing} if missing else emulated
        print_json({"emulated": not missing, "forests": list(forests.values()), **outcome})
        sys.stdout.flush()
        return passed
    for title, forest in forests.items():
        print(
            f"\n== {title}{' (computed, not emulated)' if missing else ''}\n{forest_text(forest)}"
        )
    if delivery:
        print(f"\n== Real packets through Open vSwitch\n{records_table(delivery)}")
        counts = ", ".join(f"{count} {key}" for key, count in faults.items())
        print(f"\nThe controller ran on {runs_on}.")
        print(f"{'PASS' if passed else 'FAIL'}: {counts}; every host was listening")
    else:
        print("\nNOT EMULATED: no packet was sent. Missing:", *missing or (), sep="\n  ")
    return passed
