"""The commands and their arguments."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from lightforest.argument_types import (
    above_zero,
    list_of,
    node_ports,
    one_of,
    whole,
)
from lightforest.options import (
    algorithm_option,
    file_options,
    limit_options,
    network_options,
    paths_option,
    plugin_option,
    protection_options,
    rate_option,
    regenerators_option,
    request_options,
    threshold_options,
    traffic_options,
)
from optical_model import ALGORITHMS

PAPER_ALGORITHMS = ["hslt", "member-only", "reroute-to-source"]
STAND_IN = "sndlib/nobel-eu"  # for the paper's network
STUDIES = ["forests", "throughput", "blocking"]
_TOPOLOGY = "nsfnet, a TopoHub key such as sndlib/nobel-eu, or a file"
# The flags that releases have added, newest release first.
_LATER_FLAGS = (
    "--csv --existing --figures --find-load --matrix --matrix-as --max-moves --mtbf --mttr "
    "--no-rearrange --no-restoration --packets --pinned --plugin --rearrange --receivers "
    "--regenerators --request-log --requests --trace",
    "--controllers --demands --demands-as --gbps --launch-dbm --loss-db-per-km --no-fibre-pairs "
    "--node-disjoint --paths --protection --slots --source-port --span-km --transceivers",
)
_LATER_IN = {"lightforest plan": ("--workers",)}  # other commands had these from the start


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")

    def _get_option_tuples(self, option_string: str) -> Any:
        """An abbreviation keeps its meaning when a later release adds a flag that also fits."""
        fitting = super()._get_option_tuples(option_string)
        later = (*_LATER_IN.get(self.prog, ()), *_LATER_FLAGS)
        for newer in map(str.split, later):
            fitting = [each for each in fitting if each[1] not in newer] or fitting
        return fitting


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
    plugin_option(parser)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_emulation(commands)
    _add_planning(commands)
    _add_studies(commands)
    _add_session(commands)
    _add_fibre(commands)
    _add_state(commands)
    return parser


def plugins_among(argv: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The files of every `--plugin`, and the other words. The other flags depend on the files."""
    parser = _Parser(prog="lightforest", add_help=False, allow_abbrev=False)
    parser.add_argument("--plugin", "--plugi", "--plug", "--plu", action="append", default=[])
    args, others = parser.parse_known_args(argv)
    return args.plugin, others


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
    text = "replay a table of time,duration,source,destinations,gbps, in place of the prompt"
    lab.add_argument("--trace", metavar="FILE", help=text)
    algorithm_option(lab, None)
    text = "write each request of the trace and its verdict, as CSV"
    lab.add_argument("--request-log", metavar="FILE", help=text)
    text = "send so many packets into each session of the trace, and count them"
    lab.add_argument("--packets", type=whole(1), metavar="N", help=text)
    limit_options(lab)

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
    text = "keep these sessions where they are: the --json of a plan or of `session list`, or -"
    demands.add_argument("--existing", metavar="PLAN", help=text)
    text = "write sessions.csv, links.csv and risks.csv there, with what each cut would do"
    demands.add_argument("--csv", metavar="DIR", help=text)
    text = "searches with different seeds, side by side (default: one a core, up to 8)"
    demands.add_argument("--workers", type=whole(1), metavar="N", help=text)

    example = "place-regenerators sndlib/janos-us --slots 384 --transceivers openroadm-v5"
    text = "find the fewest sites of regenerators that let every pair be served"
    place = _command(commands, "place-regenerators", text, example)
    place.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
    network_options(place, regenerators=False)
    rate_option(place)
    threshold_options(place)
    text = "seconds for the search (default: 50)"
    place.add_argument("--time-limit", type=above_zero, default=50.0, help=text)
    place.add_argument(
        "--draw", metavar="FILE", help="draw the sites to an .svg, .png or .pdf file"
    )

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
    text = (
        "hslt, the paper's (default); deeprmsa, the blocking in that benchmark of flexible grids; "
        "loads, the load at 0.1%% blocking in six published settings; rearranging, the blocking "
        "when sessions move to make room; or converters, the blocking against their number"
    )
    papers = ["hslt", "deeprmsa", "loads", "rearranging", "converters"]
    reproduce.add_argument(
        "paper", metavar="PAPER", nargs="?", choices=papers, default="hslt", help=text
    )
    reproduce.add_argument(
        "--topology", help=f"for hslt and converters (default: {STAND_IN}, a stand-in)"
    )

    example = (
        "simulate sndlib/germany50 --studies blocking --loads 20,40 --algorithms hslt,hslt-plus"
    )
    simulate = _command(commands, "simulate", "compare algorithms on any network", example)
    simulate.add_argument("topology", metavar="TOPOLOGY", help=_TOPOLOGY)
    for flag, kind, default, text in (
        (
            "--studies",
            one_of([*STUDIES, "churn"]),
            None,
            f"also churn (default: {','.join(STUDIES)}, or blocking if a flag is only for that)",
        ),
        (
            "--algorithms",
            one_of(list(ALGORITHMS)),
            None,
            "(default: the paper's three; under a threshold, hslt and hslt-plus)",
        ),
        ("--splitters", whole(0), None, "MC node counts to try (default: 8 from none to all)"),
        ("--loads", above_zero, None, "in Erlang (default: 10,20,30,40)"),
    ):
        simulate.add_argument(flag, type=list_of(kind), default=default, metavar="LIST", help=text)
    simulate.add_argument("--wavelengths", type=whole(1), metavar="W", help="(default: the file's)")
    paths_option(simulate)
    traffic_options(simulate)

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
        regenerators_option(study)
        file_options(study)
    for study in (reproduce, simulate):
        study.add_argument("--out", default="results", metavar="DIR", help="(default: results)")
        text = "png, pdf or svg, or several with commas (default: png)"
        formats = list_of(one_of(["png", "pdf", "svg"]))
        study.add_argument("--figures", type=formats, default=["png"], metavar="FORMAT", help=text)
    place.set_defaults(sessions=500)
    for study, usual in (
        (reproduce, "10000; 300000 for deeprmsa, 50000 for loads, 100000 for rearranging"),
        (simulate, 2000),
        (place, 500),
    ):
        text = f"sessions a point (default: {usual})"
        study.add_argument("--sessions", "--requests", type=whole(1), metavar="N", help=text)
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
    rearrange = "move other sessions if that makes room (default: as the controller is set)"
    create.add_argument("--rearrange", action=argparse.BooleanOptionalAction, help=rearrange)
    text = "never move it for another session's sake"
    create.add_argument("--pinned", action="store_true", help=text)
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
            action.add_argument(
                "--rearrange", action=argparse.BooleanOptionalAction, help=rearrange
            )
        every.append(action)
    _add_url(every)


def _add_fibre(commands: Any) -> None:
    text = "take a running controller's fibres out of service"
    fibre = _command(commands, "fibre", text, "fibre drain 8 10", reports=False)
    actions = fibre.add_subparsers(dest="action", required=True, metavar="ACTION")
    every = [_command(actions, "list", "list the fibres", "fibre list")]
    for name, text in (
        ("drain", "move the sessions off a fibre, and keep new light away; exits 1 if any stay"),
        ("undrain", "put a fibre back in service"),
    ):
        action = _command(actions, name, text, f"fibre {name} 8 10")
        action.add_argument("fibre", metavar="ID|A", help="a fibre's id, or a node")
        text = "another node, for all the fibres between the two"
        action.add_argument("other", metavar="B", nargs="?", help=text)
        every.append(action)
    _add_url(every)


def _add_url(actions: Sequence[argparse.ArgumentParser]) -> None:
    for action in actions:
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
    plugin_option(parser)
    return parser
