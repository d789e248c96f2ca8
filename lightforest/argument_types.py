"""The values that flags take, read from their text."""

import argparse
import math
from collections.abc import Callable
from typing import Any

_LARGEST = 10**6


def whole(lowest: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {lowest} or more")
        return int(text)

    return read


def whole_range(lowest: int) -> Callable[[str], int | range]:
    """One number, or both ends as in 25-100."""

    def read(text: str) -> int | range:
        first, *last = map(whole(lowest), text.replace("–", "-").split("-", 1))
        if last and not first <= last[0] <= _LARGEST:
            raise argparse.ArgumentTypeError(f"{text!r} must go upward, to at most {_LARGEST}")
        return range(first, last[0] + 1) if last else first

    return read


def mix_of(read: Callable[[str], float]) -> Callable[[str], float | range | dict[float, float]]:
    """One value, a range as in 25-100, or values with weights as in 100:5,400:2."""

    def read_mix(text: str) -> float | range | dict[float, float]:
        if "," not in text and ":" not in text:
            is_range = "-" in text[1:] or "–" in text
            return whole_range(1)(text) if is_range else read(text)
        parts = [part.strip().partition(":") for part in text.split(",")]
        if len({colon for _, colon, _ in parts}) > 1:
            raise argparse.ArgumentTypeError(f"in {text!r}, give every value a weight or none")
        weights = {
            read(value): above_zero(weight) if colon else 1 for value, colon, weight in parts
        }
        if len(weights) < len(parts):
            raise argparse.ArgumentTypeError(f"{text!r} has a value twice")
        return weights

    return read_mix


def above_zero(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def one_of(choices: list[str]) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in choices:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")
        return text

    return read


def node_ports(text: str) -> tuple[str, list[int]]:
    name, _, ports = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not a node and its ports, as s3=1,2")
    return name, list_of(whole(1))(ports)


def list_of(read: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return lambda text: list(dict.fromkeys(read(part.strip()) for part in text.split(",")))
