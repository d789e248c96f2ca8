"""The flags that several commands share."""

import argparse

from lightforest.argument_types import above_zero, one_of, whole
from optical_model import ALGORITHMS, Optics
from optical_model.demand import PROTECTIONS


def network_options(parser: argparse.ArgumentParser) -> None:
    text = "the MC nodes: names, all, none or random:COUNT (default: the file's)"
    parser.add_argument("--splitters", metavar="NODES", help=text)
    parser.add_argument("--seed", type=int, help="makes a number after --splitters a count")
    text = "on each fibre (default: the file's, or 20)"
    parser.add_argument("--wavelengths", type=whole(1), metavar="W", help=text)
    file_options(parser)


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
        "of a flexible grid: openroadm, deeprmsa, a GNPy equipment library or a table of modes "
        "(default: the file's, or openroadm)"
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
    parser.add_argument("--metric", choices=["hops", "km"], default="hops", help="(default: hops)")
    parser.add_argument("--max-hops", type=whole(1), metavar="N", help="to any destination")
    parser.add_argument("--max-km", type=above_zero, metavar="KM", help="to any destination")
    rate_option(parser)
    paths_option(parser)
    protection_options(parser)
    threshold_options(parser)


def protection_options(parser: argparse.ArgumentParser) -> None:
    text = "two paths to each destination; best-effort serves those that cannot have two as well"
    parser.add_argument("--protection", choices=PROTECTIONS, help=text)
    text = "the two paths share no node either"
    parser.add_argument("--node-disjoint", action="store_true", help=text)


def rate_option(parser: argparse.ArgumentParser) -> None:
    text = "the bit rate in Gb/s, on a flexible grid (default: 100)"
    parser.add_argument("--gbps", type=above_zero, metavar="RATE", help=text)


def paths_option(parser: argparse.ArgumentParser) -> None:
    text = "how many shortest paths ksp-ff tries (default: 5)"
    parser.add_argument("--paths", type=whole(1), metavar="K", help=text)


def algorithm_option(parser: argparse.ArgumentParser, default: str | None) -> None:
    text = f"{', '.join(ALGORITHMS)} (default: {default or 'as the controller is set'})"
    parser.add_argument("--algorithm", type=one_of(list(ALGORITHMS)), default=default, help=text)
