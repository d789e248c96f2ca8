"""The commands and their arguments."""

import argparse
from typing import Any, NoReturn

from lightforest.argument_types import (
    above_zero,
    list_of,
    node_ports,
    one_of,
    rates,
    whole,
    whole_range,
)
from lightforest.options import (
    algorithm_option,
    file_options,
    network_options,
    paths_option,
    protection_options,
    rate_option,
    request_options,
    threshold_options,
)
from optical_model import ALGORITHMS

PAPER_ALGORITHMS = ["hslt", "member-only", "reroute-to-source"]
STAND_IN = "sndlib/nobel-eu"  # for the paper's network
STUDIES = ["forests", "throughput", "blocking"]
_TOPOLOGY = "nsfnet, a TopoHub key such as sndlib/nobel-eu, or a file"
_LATER_FLAGS = (
    "--controllers",
    "--demands",
    "--demands-as",
    "--gbps",
    "--no-fibre-pairs",
    "--launch-dbm",
    "--loss-db-per-km",
    "--node-disjoint",
    "--paths",
    "--protection",
    "--slots",
    "--source-port",
    "--span-km",
    "--transceivers",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")

    def _get_option_tuples(self, option_string: str) -> Any:
        """An abbreviation keeps its meaning when a later release adds a flag that also fits."""
        fitting = super()._get_option_tuples(option_string)
        return [each for each in fitting if each[1] not in _LATER_FLAGS] or fitting


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("lightforest", version("lightforest"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lightforest",
        description="All-optical multicast in WDM networks with sparse light splitting.",
        epilog="example: lightforest plan nsfnet --source 8 --to 9,10,11 --splitters 8",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_emulation(commands)
    _add_planning(commands)
    _add_studies(commands)
    _add_session(commands)
    _add_state(commands)
    return parser


def _add_emulation(commands: Any) -> None:
    demo = _command(
        commands, "demo", "light two sessions in Mininet and count packets", "demo --keep"
    )
    demo.add_argument("--topology", default="nsfnet", help=f"{_TOPOLOGY} (default: nsfnet)")
    network_options(demo)
    algorithm_option(demo, "hslt")
    rate_option(demo)
    threshold_options(demo)
    demo.add_argument("--keep", action="store_true", help="leave it running, with its dashboard")

    controller = _command(
        commands,
        "controller",
        "run the controller; takes ryu-manager's flags, such as --wsapi-port,\n"
        "--ofp-tcp-listen-port and --config-file, and further apps",
        "controller --wsapi-port 8080 --config-file lightforest.conf",
        reports=False,
    )
    controller.allow_abbrev = False

    doctor = _command(commands, "doctor", "check what this machine lacks", "doctor --fix")
    doctor.add_argument(
        "--fix", action="store_true", help="install the shim that ryu-manager needs"
    )

    lab = _command(
        commands, "lab", "open the Mininet prompt on a network", "lab nsfnet --splitters 8", False
    )
    lab.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
    network_options(lab)
    whose = lab.add_mutually_exclusive_group()
    text = "use a running controller, or several with commas (default: start one)"
    whose.add_argument("--controller", metavar="HOST:PORT", help=text)
    text = "start a leader and standbys, on a private etcd (default: 1)"
    whose.add_argument("--controllers", type=whole(1), default=1, metavar="N", help=text)
    text = "let switches find silent cuts in 0.3 s; costs most of a core on 28 switches"
    lab.add_argument("--bfd", action="store_true", help=text)

    run = _command(commands, "run", "run a scenario file in Mininet", "run fibre-cut --out results")
    run.add_argument("scenario", metavar="SCENARIO", nargs="?", help="a file, or a shipped name")
    run.add_argument("--out", metavar="DIR", help="for the results (default: results/SCENARIO)")
    run.add_argument("--list", action="store_true", help="list the shipped scenarios")
    run.add_argument("--check", action="store_true", help="only check the file; needs no root")


def _add_planning(commands: Any) -> None:
    example = "plan nsfnet --source 8 --to 9,10,11 --splitters 8 --draw forest.svg"
    example += "\n  lightforest plan sndlib/polska --demands sndlib/polska --fibre-pairs"
    plan = _command(commands, "plan", "compute a light-forest, or plan a list of demands", example)
    plan.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
    request_options(plan, "hslt")
    network_options(plan)
    text = "seconds, for exact or a list of demands (default: 10)"
    plan.add_argument("--time-limit", type=above_zero, default=10.0, help=text)
    plan.add_argument("--draw", metavar="FILE", help="draw it to an .svg, .png or .pdf file")
    text = "in place of --source and --to; --wavelengths is then a cap, and --seed the search's"
    demands = plan.add_argument_group("a list of demands", text)
    demands.add_argument("--demands", metavar="FILE", help="a file, or a TopoHub key")
    text = "for a file that does not speak for itself: its format, sheet=NAME, first=0 or unit=Gbps"
    demands.add_argument("--demands-as", metavar="HOW", help=text)
    text = "what one session carries, in Gb/s or the file's own unit (default: a whole demand)"
    demands.add_argument("--capacity", type=above_zero, metavar="VOLUME", help=text)
    demands.add_argument("--both-ways", action="store_true", help="add each unicast's reverse")

    example = "topology show sndlib/nobel-eu"
    topology = _command(
        commands, "topology", "list, show or export networks", example, reports=False
    )
    actions = topology.add_subparsers(dest="action", required=True, metavar="ACTION")
    show = _command(actions, "show", "list the nodes and fibres", f"{example} --draw map.png")
    show.add_argument("--draw", metavar="FILE", help="draw it to an .svg, .png or .pdf file")
    example = "topology export nsfnet > net.py && sudo mn --custom net.py --topo lightforest"
    export = _command(actions, "export", "print a file for mn --custom", example, reports=False)
    listing = _command(actions, "list", "list the networks that have names", "topology list nobel")
    listing.add_argument("word", metavar="WORD", nargs="?", default="", help="a part of the name")
    for action in (show, export):
        action.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
        network_options(action)


def _add_studies(commands: Any) -> None:
    example = "reproduce --out results"
    reproduce = _command(commands, "reproduce", "run a paper's experiments", example)
    text = "hslt, the paper's (default), or deeprmsa, the benchmark of flexible grids"
    reproduce.add_argument(
        "paper", metavar="PAPER", nargs="?", choices=["hslt", "deeprmsa"], default="hslt", help=text
    )
    reproduce.add_argument("--topology", help=f"for hslt (default: {STAND_IN}, a stand-in)")

    example = (
        "simulate sndlib/germany50 --studies blocking --loads 20,40 --algorithms hslt,hslt-plus"
    )
    simulate = _command(commands, "simulate", "compare algorithms on any network", example)
    simulate.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
    for flag, kind, default, text in (
        (
            "--studies",
            one_of([*STUDIES, "churn"]),
            STUDIES,
            f"(default: {','.join(STUDIES)}; also churn)",
        ),
        (
            "--algorithms",
            one_of(list(ALGORITHMS)),
            None,
            "(default: the paper's three; under a threshold, hslt and hslt-plus)",
        ),
        ("--splitters", whole(0), None, "MC node counts to try (default: 8 from none to all)"),
        ("--loads", above_zero, [10.0, 20.0, 30.0, 40.0], "in Erlang (default: 10,20,30,40)"),
    ):
        simulate.add_argument(flag, type=list_of(kind), default=default, metavar="LIST", help=text)
    simulate.add_argument("--wavelengths", type=whole(1), metavar="W", help="(default: the file's)")
    text = "under load: a count, or names with commas (default: a fifth, at random)"
    simulate.add_argument("--traffic-splitters", metavar="N", help=text)
    text = "under load, source included: the largest, or a range such as 6-6 (default: 3 to half)"
    simulate.add_argument("--traffic-group", type=whole_range(2), metavar="N", help=text)
    text = "draw a holding time again while it is twice the mean or more, as DeepRMSA does"
    simulate.add_argument("--truncated-holding", action="store_true", help=text)
    text = "on a flexible grid: one rate, or a range of whole ones such as 25-100 (default: 100)"
    simulate.add_argument("--gbps", dest="rates", type=rates, metavar="RATE", help=text)
    paths_option(simulate)

    text = "joins and leaves in a session's mean life, for churn (default: 20)"
    simulate.add_argument("--changes", type=above_zero, default=20.0, metavar="N", help=text)

    example = "place-splitters sndlib/nobel-eu --count 4"
    place = _command(commands, "place-splitters", "find where splitters help most", example)
    place.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
    place.add_argument("--count", type=whole(1), required=True, metavar="K", help="how many")
    algorithm_option(place, "hslt")
    place.add_argument("--gbps", type=above_zero, help="on a flexible grid (default: 100)")

    for study in (simulate, place):
        text = "group sizes, source included (default: a quarter and a half of the nodes)"
        study.add_argument("--groups", type=list_of(whole(2)), metavar="LIST", help=text)
        protection_options(study)
        threshold_options(study)
        file_options(study)
    for study in (reproduce, simulate):
        study.add_argument("--out", default="results", metavar="DIR", help="(default: results)")
    for study, sessions in ((reproduce, None), (simulate, 2000), (place, 500)):
        text = f"sessions a point (default: {sessions or '10000, or 300000 for deeprmsa'})"
        study.add_argument("--sessions", type=whole(1), default=sessions, metavar="N", help=text)
        study.add_argument("--seed", type=int, default=1, help="(default: 1)")
        study.add_argument("--workers", type=whole(1), metavar="N", help="(default: all cores)")
        study.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")


def _add_session(commands: Any) -> None:
    example = "session create --source 8 --to 9,10,11"
    session = _command(commands, "session", "ask a running controller", example, reports=False)
    actions = session.add_subparsers(dest="action", required=True, metavar="ACTION")
    create = _command(actions, "create", "light a session", example)
    request_options(create, None)
    create.add_argument("--group", help="an IPv4 multicast address (default: a free one)")
    text = "with --protection, the address of the second copy (default: a free one)"
    create.add_argument("--backup-group", metavar="GROUP", help=text)
    text = "the sending host's port (default: the client port)"
    create.add_argument("--source-port", type=whole(1), metavar="PORT", help=text)
    text = "a destination's host ports, as s3=1,2; may be repeated (default: its client port)"
    create.add_argument("--ports", type=node_ports, action="append", metavar="NODE=LIST", help=text)
    text = "move to a better forest as members change (default: as the controller is set)"
    create.add_argument("--regroom", action=argparse.BooleanOptionalAction, help=text)
    create.add_argument("--idempotency-key", metavar="KEY", help="makes a retry safe")
    text = "light a plan; checks all of it first, and passes over what is lit already"
    apply = _command(actions, "apply", text, "session apply plan.json")
    text = "what `plan --demands FILE --json` printed; - is standard input"
    apply.add_argument("plan", metavar="PLAN", help=text)
    apply.add_argument("--dry-run", action="store_true", help="only check it")
    every = [create, apply, _command(actions, "list", "list the sessions", "session list")]
    for name, text, takes_node in (
        ("show", "show a session", False),
        ("join", "add a destination", True),
        ("leave", "remove a destination", True),
        ("regroom", "move a session to a better forest, if there is one", False),
        ("delete", "end a session", False),
        ("trace", "follow the light through the installed flows", False),
    ):
        action = _command(actions, name, text, f"session {name} 3fa85f6457b2{' 12' * takes_node}")
        action.add_argument("id", metavar="ID")
        if takes_node:
            action.add_argument("node", metavar="NODE")
        if name == "join":
            text = "its host ports (default: its client port)"
            action.add_argument("--ports", type=list_of(whole(1)), metavar="LIST", help=text)
        every.append(action)
    for action in every:
        text = "one, or several with commas (default: $LIGHTFOREST_URL, or port 8080 here); "
        text += "$LIGHTFOREST_TOKEN is the token"
        action.add_argument("--url", help=text)


def _add_state(commands: Any) -> None:
    example = "state export backup.json"
    state = _command(commands, "state", "back up or move a controller's state", example, False)
    actions = state.add_subparsers(dest="action", required=True, metavar="ACTION")
    export = _command(actions, "export", "write the state as JSON", example, reports=False)
    export.add_argument("file", metavar="FILE", nargs="?", help="(default: standard output)")
    example = "state import backup.json --state etcd://127.0.0.1:2379/lab"
    load = _command(actions, "import", "fill a store that no controller uses", example, False)
    load.add_argument("file", metavar="FILE", nargs="?", help="(default: standard input)")
    load.add_argument("--replace", action="store_true", help="discard what the store holds")
    for action in (export, load):
        text = (
            "an SQLite file or an etcd:// address (default: $LIGHTFOREST_STATE, or the usual file)"
        )
        action.add_argument("--state", help=text)


def _command(
    commands: Any, name: str, text: str, example: str, reports: bool = True
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=text.partition(";")[0],
        description=f"{text[0].upper()}{text[1:]}.",
        epilog=f"example:\n  lightforest {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    if reports:
        parser.add_argument("--json", action="store_true", help="print JSON")
    return parser
