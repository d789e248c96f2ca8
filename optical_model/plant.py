"""The physical plant: nodes and the fibres between them."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

DEFAULT_WAVELENGTHS = 20
MAX_WAVELENGTHS = 4094  # a wavelength is carried as a VLAN id
_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Node:
    """An optical cross-connect: MC if it has a splitter, else MI (tap and continue)."""

    name: str
    splitter: bool = False
    lon: float | None = None
    lat: float | None = None


class LineQuality(NamedTuple):
    """The GSNR of one direction of a fibre alone, without transceivers, in dB and in 0.1 nm."""

    gsnr_db: float
    split_gsnr_db: float | None = None  # if it differs when the sending node has a splitter


@dataclass(frozen=True)
class Fibre:
    """A link between two nodes. A wavelength on it is taken for both directions at once."""

    id: str
    a: str
    b: str
    wavelengths: int = DEFAULT_WAVELENGTHS
    km: float | None = None
    forward: LineQuality | None = None  # from a to b
    backward: LineQuality | None = None


def great_circle_km(a: Node, b: Node) -> float | None:
    """The distance between two nodes, if both have a place on the globe."""
    if a.lon is None or a.lat is None or b.lon is None or b.lat is None:
        return None
    if max(abs(a.lat), abs(b.lat)) > 90 or max(abs(a.lon), abs(b.lon)) > 180:
        return None
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (a.lon, a.lat, b.lon, b.lat))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return round(2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine))), 1)


@lru_cache(maxsize=8192)  # a live network is sorted again whenever its hardware changes
def natural_order(name: str) -> tuple[tuple[tuple[int, str], ...], str]:
    """A sort key that puts "s2" before "s10"."""
    parts = re.split(r"([0-9]+)", name)
    return tuple((len(part) if at % 2 else 0, part) for at, part in enumerate(parts)), name


def unique_name(name: str, taken: set[str]) -> str:
    """Claim `name` in `taken`, numbered "name#2", "name#3"... if it is there already."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}#{number}"
    taken.add(candidate)
    return candidate
