"""The flags that several commands share."""

import argparse

from lightforest.argument_types import above_zero, mix_of, one_of, whole, whole_range
from optical_model import ALGORITHMS, Optics
from optical_model.demand import PROTECTIONS


def network_options(parser: argparse.ArgumentParser, regenerators: bool = True) -> None:
    text = "the MC nodes: names, all, none or random:COUNT (default: the file's)"
    parser.add_argument("--splitters", metavar="NODES", help=text)
    parser.add_argument("--seed", type=int, help="makes a number after --splitters a count")
    text = "on each fibre (default: the file's, or 20)"
    parser.add_argument("--wavelengths", type=whole(1), metavar="W", help=text)
    if regenerators:
        regenerators_option(parser)
    file_options(parser)


def regenerators_option(parser: argparse.ArgumentParser) -> None:
    text = "the sites and their pools: Denver:8,Chicago:4, all:4 or none (default: the file's)"
    parser.add_argument("--regenerators", metavar="POOLS", help=text)


def file_options(parser: argparse.ArgumentParser) -> None:
    text = (
        "for a file that does not speak for itself: its format (such as matrix), its columns "
        "(such as skip,source,target,km), km=ATTRIBUTE or sheet=NAME"
    )
    parser.add_argument("--read-as", metavar="HOW", help=text)
    text = "give each direction of a link its own wavelengths (default: the file's, or no)"
    parser.add_argument("--fibre-pairs", action=argparse.BooleanOptionalAction, help=text)
    text = "a flexible grid, with so many slots of 12.5 GHz on each fibre (default: the file's)"
    parser.add_argument("--slots", type=whole(1), metavar="N", help=text)
    text = (
        "of a flexible grid: openroadm-v5, openroadm (which ignores dispersion), deeprmsa, a GNPy "
        "equipment library or a table of modes (default: the file's, or openroadm)"
    )
    parser.add_argument("--transceivers", metavar="NAME_OR_FILE", help=text)
    group = parser.add_argument_group("the fibres' noise")
    text = "GNPy's equipment library, with which GNPy works it out for a GNPy network"
    group.add_argument("--equipment", metavar="FILE", help=text)
    for name, unit, text in (
        ("span_km", "KM", "otherwise it is estimated, for equal spans of at most this"),
        ("loss_db_per_km", "DB", "the fibre's loss"),
        ("noise_figure_db", "DB", "the amplifiers' noise figure"),
        ("launch_dbm", "DBM", "the power of each channel"),
    ):
        flag, default = f"--{name.replace('_', '-')}", getattr(Optics, name)
        group.add_argument(flag, type=float, metavar=unit, help=f"{text} (default: {default:g})")


def threshold_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the signal quality that each destination needs")
    either = group.add_mutually_exclusive_group()
    text = "100G (12 dB), 200G (20.5 dB), or a mode of the equipment or the transceivers"
    either.add_argument("--mode", help=text)
    either.add_argument("--min-gsnr-db", type=float, metavar="DB", help="in 0.1 nm, with no margin")
    text = "added to what the mode needs (default: 2, or the equipment's)"
    group.add_argument("--margin-db", type=float, metavar="DB", help=text)


def request_options(parser: argparse.ArgumentParser, algorithm: str | None) -> None:
    """`plan` has an `algorithm` by default. It sees for itself what was given and is missing."""
    text = "where the light starts"
    parser.add_argument("--source", required=not algorithm, metavar="NODE", help=text)
    parser.add_argument("--to", action="append", metavar="NODES", help="names, with commas")
    algorithm_option(parser, algorithm)
    parser.set_defaults(algorithm=None)
    limit_options(parser)


def limit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metric", choices=["hops", "km"], default="hops", help="(default: hops)")
    parser.add_argument("--max-hops", type=whole(1), metavar="N", help="to any destination")
    parser.add_argument("--max-km", type=above_zero, metavar="KM", help="to any destination")
    rate_option(parser)
    paths_option(parser)
    protection_options(parser)
    threshold_options(parser)


def traffic_options(parser: argparse.ArgumentParser) -> None:
    text = "a MIX is one value, a range such as 25-100, or values with weights such as 1:7,4:3"
    add = parser.add_argument_group("the traffic under load", text).add_argument
    text = "the destinations of a request (default: 2 to nearly half the nodes, or the matrix's)"
    add("--receivers", type=mix_of(whole(1)), metavar="MIX", help=text)
    text = "the same with the source included: the largest, or a range such as 6-6"
    add("--traffic-group", type=whole_range(2), metavar="N", help=text)
    text = "on a flexible grid, a request's rate (default: 100)"
    add("--gbps", dest="rates", type=mix_of(above_zero), metavar="MIX", help=text)
    text = "who talks to whom: a demand file, or a TopoHub key (default: all nodes alike)"
    add("--matrix", metavar="FILE", help=text)
    add("--matrix-as", metavar="HOW", help="for a file that does not speak for itself, as in plan")
    add("--both-ways", action="store_true", help="each unicast of the matrix also goes in reverse")
    text = "a count, or names with commas (default: a fifth at random, or for a trace the file's)"
    add("--traffic-splitters", metavar="N", help=text)
    text = "draw a holding time again while it is twice the mean or more, as DeepRMSA does"
    add("--truncated-holding", action="store_true", help=text)
    text = "joins and leaves in a session's mean life, for churn (default: 20)"
    add("--changes", type=above_zero, default=20.0, metavar="N", help=text)
    text = "replay a table of time,duration,source,destinations,gbps"
    add("--trace", metavar="FILE", help=text)
    add("--request-log", metavar="FILE", help="write a row for each request, with its verdict")
    text = "in place of --loads, search for the load at this blocking, such as 0.001"
    add("--find-load", type=above_zero, metavar="SHARE", help=text)
    text = "move other sessions, make-before-break, for one that finds no room"
    add("--rearrange", action="store_true", help=text)
    add("--max-moves", type=whole(1), metavar="N", help="for one request (default: 8)")

    text = "times are in mean holding times, or in the unit of a trace's"
    add = parser.add_argument_group("fibres that fail at random", text).add_argument
    add("--mtbf", type=above_zero, metavar="TIME", help="how long a fibre works, on average")
    add("--mttr", type=above_zero, metavar="TIME", help="how long it then takes to mend")
    add("--no-restoration", action="store_true", help="do not reroute broken sessions")


def protection_options(parser: argparse.ArgumentParser) -> None:
    text = "two paths to each destination; best-effort serves those that cannot have two as well"
    parser.add_argument("--protection", choices=PROTECTIONS, help=text)
    text = "the two paths share no node either"
    parser.add_argument("--node-disjoint", action="store_true", help=text)


def rate_option(parser: argparse.ArgumentParser) -> None:
    text = "the bit rate in Gb/s, on a flexible grid (default: 100)"
    parser.add_argument("--gbps", type=above_zero, metavar="RATE", help=text)


def paths_option(parser: argparse.ArgumentParser) -> None:
    text = "how many shortest paths ksp-ff, ksp-ff-hops and ff-ksp try (default: 5)"
    parser.add_argument("--paths", type=whole(1), metavar="K", help=text)


def algorithm_option(parser: argparse.ArgumentParser, default: str | None) -> None:
    """With no default it is for a controller, which alone knows what plug-ins it has."""
    names = ", ".join(ALGORITHMS).replace("%", "%%")
    text = f"{names} or a plug-in's (default: {default or 'as the controller is set'})"
    kind = one_of(list(ALGORITHMS)) if default else str
    parser.add_argument("--algorithm", type=kind, default=default, help=text)


def plugin_option(parser: argparse.ArgumentParser) -> None:
    text = "a Python file that adds algorithms; may be repeated"
    parser.add_argument(
        "--plugin", action="append", default=argparse.SUPPRESS, metavar="FILE", help=text
    )
