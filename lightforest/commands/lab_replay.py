"""`lightforest lab --trace`, which replays a trace in place of opening the prompt."""

import os
from argparse import Namespace
from collections import Counter

from lightforest.commands import flags_given, limits_of, load_network, read_topology
from lightforest.output import counted
from mininet_scenarios.controller_group import controllers_for
from mininet_scenarios.controller_process import with_plugins
from mininet_scenarios.experiment import Experiment
from mininet_scenarios.lab import controlled_lab
from mininet_scenarios.replay import SHORT_REST, Row, trace_for
from optical_model import InvalidInput
from topology_discovery.traces import PACKET_COLUMNS


def run(args: Namespace) -> int:
    """Blocking is a result, so the status is 1 only if packets went astray."""
    if args.controller:
        raise InvalidInput("--trace needs the lab's own controller, so leave out --controller")
    topology = read_topology(args)
    network = load_network(args, args.splitters, topology)
    trace = trace_for(args.trace, network, topology, args.request_log)
    # With no packets there are none on their way, so a freed channel needs no rest.
    keeps_rest = args.packets or os.environ.get("LIGHTFOREST_CHANNEL_REST")
    settings = {} if keeps_rest else {"channel_rest": str(SHORT_REST)}
    own = controllers_for(network, args.controllers, settings=with_plugins(settings, args.plugins))
    options = limits_of(args).options()
    with controlled_lab(network, own, args.bfd) as (controller, lab):
        rows = Experiment(lab, controller).replay(
            trace, args.algorithm, packets=args.packets, request_log=args.request_log, **options
        )
    print(_blocking(rows))
    if not args.packets:
        return 0
    totals = {name: sum(row[name] for row in rows) for name in PACKET_COLUMNS}
    print("packets:", ", ".join(f"{total} {name}" for name, total in totals.items()))
    return 1 if totals["lost"] or totals["duplicated"] or totals["leaked"] else 0


def refuse_its_flags(args: Namespace) -> None:
    """At the prompt they would do nothing."""
    limits = limits_of(args).options()
    if given := flags_given(args, "algorithm", "request_log", "packets", *limits):
        raise InvalidInput(f"{given} can only be used with --trace")


def _blocking(rows: list[Row]) -> str:
    causes = Counter(row["cause"] for row in rows if row["blocked"])
    blocked = causes.total()
    said = f"{rows[0]['algorithm']}: {counted(len(rows), 'request')}, {blocked} blocked"
    if not blocked:
        return said
    by_cause = ", ".join(f"{number} for {cause}" for cause, number in causes.most_common())
    return f"{said} ({blocked / len(rows):.2%}): {by_cause}"
