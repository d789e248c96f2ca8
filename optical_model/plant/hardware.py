"""Nodes, and the fibres between them."""

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple

from optical_model.errors import InvalidInput
from optical_model.figures import count, real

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
    """A link between two nodes. The network's `Grid` says whether it is one fibre or a pair."""

    id: str
    a: str
    b: str
    wavelengths: int = DEFAULT_WAVELENGTHS
    km: float | None = None
    forward: LineQuality | None = None  # from a to b
    backward: LineQuality | None = None
    risks: tuple[str, ...] = ()  # such as a duct: fibres that name the same one may fail together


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


def checked_fibre(fibre: Fibre) -> Fibre:
    """With Python's own numbers, whatever it came with."""
    if fibre.a == fibre.b:
        raise InvalidInput(f"fibre {fibre.id} joins {fibre.a} to itself")
    wavelengths = count(fibre.wavelengths, "wavelengths", MAX_WAVELENGTHS)
    km = None if fibre.km is None else real(fibre.km, f"the length of fibre {fibre.id}")
    if km is not None and not 0 <= km < float("inf"):
        raise InvalidInput(f"fibre {fibre.id} cannot be {km} km long")
    for figure in (*(fibre.forward or ()), *(fibre.backward or ())):
        if figure is not None and not -100 <= real(figure, "a GSNR") <= 100:
            raise InvalidInput(f"fibre {fibre.id} cannot have a GSNR of {figure} dB")
    risks = _checked_risks(fibre)
    if type(fibre.wavelengths) is int and km is fibre.km and risks == fibre.risks:
        return fibre
    return replace(fibre, wavelengths=wavelengths, km=km, risks=risks)


def _checked_risks(fibre: Fibre) -> tuple[str, ...]:
    """One name may stand alone, and a number is a name."""
    given: object = fibre.risks
    if given is None or (isinstance(given, tuple) and not given):
        return ()
    listed = given if isinstance(given, list | tuple | set | frozenset) else [given]
    if not all(isinstance(each, str | Integral) and each != "" for each in listed):
        raise InvalidInput(f"the risks of fibre {fibre.id} must be names, not {given!r:.60}")
    return tuple(sorted(set(map(str, listed))))
