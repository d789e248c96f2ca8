"""Nodes, and the fibres between them."""

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple

from optical_model.errors import InvalidInput
from optical_model.quantities import between, count, plain, real

DEFAULT_WAVELENGTHS = 20
MAX_WAVELENGTHS = 4094  # a wavelength is carried as a VLAN id
MAX_REGENERATORS = 1_000_000  # at one node
_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Node:
    """An optical cross-connect.

    Parameters
    ----------
    name
        It must be unique in its network.
    splitter
        With a splitter the node is MC. Without one it is MI, and can only tap and continue.
    lon, lat
        Its place, in degrees.
    regenerators
        The size of its pool. Each taps one tree, and feeds a new one on any wavelength.

    Raises
    ------
    InvalidInput
        If ``regenerators`` is no whole number from 0.
    """

    name: str
    splitter: bool = False
    lon: float | None = None
    lat: float | None = None
    regenerators: int = 0

    def __post_init__(self) -> None:
        for name in ("splitter", "lon", "lat"):
            object.__setattr__(self, name, plain(getattr(self, name)))
        object.__setattr__(self, "regenerators", checked_pool(self.regenerators, self.name))


def checked_pool(size: object, node: str) -> int:
    what = f"the regenerators of {node}"
    if isinstance(plain(size), bool):
        raise InvalidInput(f"{what} must be a number, not {size}")
    number = between(size, what, 0, MAX_REGENERATORS)
    if number % 1:
        raise InvalidInput(f"{what} must be whole, not {number:g}")
    return int(number)


class LineQuality(NamedTuple):
    """The GSNR of one direction of a fibre alone, without transceivers.

    Parameters
    ----------
    gsnr_db
        In dB, in a bandwidth of 0.1 nm.
    split_gsnr_db
        The same when the sending node has a splitter, if that differs.
    """

    gsnr_db: float
    split_gsnr_db: float | None = None


@dataclass(frozen=True)
class Fibre:
    """What joins two nodes. The network's `Grid` says whether it is one fibre or a pair.

    Parameters
    ----------
    id
        It must be unique in its network.
    a, b
        The names of its two nodes.
    wavelengths
        How many it carries, from 1 to 4094. On a flexible grid, the grid's slots replace this.
    km
        Its length, if known.
    forward, backward
        Its quality from ``a`` to ``b``, and from ``b`` to ``a``. The default is an estimate from
        its length.
    risks
        The names of its shared risks, such as a duct. Fibres that share one may fail together.
    """

    id: str
    a: str
    b: str
    wavelengths: int = DEFAULT_WAVELENGTHS
    km: float | None = None
    forward: LineQuality | None = None
    backward: LineQuality | None = None
    risks: tuple[str, ...] = ()


def ends_unless_named(fibre: Fibre) -> str:
    """What follows a fibre's id in a message. A live network's ids are made of ports."""
    is_plain = fibre.id in (f"{fibre.a}-{fibre.b}", f"{fibre.b}-{fibre.a}")
    return "" if is_plain else f" between {fibre.a} and {fibre.b}"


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
    if fibre.forward or fibre.backward:
        fibre = replace(fibre, forward=_plain(fibre.forward), backward=_plain(fibre.backward))
    if type(fibre.wavelengths) is int and km is fibre.km and risks == fibre.risks:
        return fibre
    return replace(fibre, wavelengths=wavelengths, km=km, risks=risks)


def _plain(quality: LineQuality | None) -> LineQuality | None:
    return LineQuality(*map(plain, quality)) if quality else None


def _checked_risks(fibre: Fibre) -> tuple[str, ...]:
    """One name may stand alone, and a number is a name."""
    given: object = fibre.risks
    if given is None or (isinstance(given, tuple) and not given):
        return ()
    listed = given if isinstance(given, list | tuple | set | frozenset) else [given]
    if not all(isinstance(each, str | Integral) and each != "" for each in listed):
        raise InvalidInput(f"the risks of fibre {fibre.id} must be names, not {given!r:.60}")
    return tuple(sorted(set(map(str, listed))))
