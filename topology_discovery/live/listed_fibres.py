"""Which of an inventory's entries describes which of the fibres between two switches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from optical_model import Fibre, LineQuality, Optics
from optical_model.plant.optics import booster_input_dbm
from topology_discovery.files.risks import pooled

Ports = Mapping[str, int]  # of one fibre, by node


@dataclass(frozen=True)
class ListedFibre:
    figures: Fibre
    ports: Ports = field(default_factory=dict)  # those that the entry names
    paired: bool = False  # whether a second entry gave the other direction

    def is_on(self, ports: Ports) -> bool:
        """One end is enough, since a port has one fibre."""
        return bool(self.ports.items() & ports.items())

    def describe(self, fibre: Fibre) -> Fibre:
        listed = self.figures
        qualities = listed.forward, listed.backward
        forward, backward = qualities if listed.a == fibre.a else qualities[::-1]
        km = fibre.km if listed.km is None else listed.km
        count = min(fibre.wavelengths, listed.wavelengths)
        return replace(
            fibre, km=km, wavelengths=count, forward=forward, backward=backward, risks=listed.risks
        )


def add_entry(entry: ListedFibre, listed: list[ListedFibre]) -> None:
    """An entry that goes the other way is the same fibre, unless their ports differ."""
    opposite = [
        at
        for at, other in enumerate(listed)
        if other.figures.a != entry.figures.a
        and not other.paired
        and all(other.ports.get(name, port) == port for name, port in entry.ports.items())
    ]
    if not opposite:
        listed.append(entry)
        return
    at = max(opposite, key=lambda at: listed[at].is_on(entry.ports))
    there, back = listed[at].figures, entry.figures
    figures = replace(
        there,
        km=max((each.km for each in (there, back) if each.km is not None), default=None),
        wavelengths=min(there.wavelengths, back.wavelengths),
        forward=there.forward or back.backward,
        backward=back.forward or there.backward,
        risks=pooled(there.risks, back.risks),
    )
    listed[at] = ListedFibre(figures, {**listed[at].ports, **entry.ports}, paired=True)


def candidates(listed: Sequence[ListedFibre], found: Sequence[Ports]) -> list[list[ListedFibre]]:
    """For each fibre that was found, in the order of their ports, the entries that it may be.

    Entries that name no port go by that order. While some of their fibres are missing, any
    number of those may come before a fibre that is there.
    """
    matches = [[entry for entry in listed if entry.is_on(ports)] for ports in found]
    by_order = [entry for entry in listed if not entry.ports]
    unnamed = [at for at, entries in enumerate(matches) if not entries]
    missing = max(0, len(by_order) - len(unnamed))
    for position, at in enumerate(unnamed):
        matches[at] = by_order[position : position + missing + 1]
    return matches


def worst_of(versions: Sequence[Fibre], optics: Optics, degrees: Mapping[str, int]) -> Fibre:
    """The fibre that is no better in any figure than any of these versions of it."""
    risks = pooled(*(each.risks for each in versions))
    versions = [replace(each, risks=risks) for each in versions]
    fibre = versions[0]
    if all(each == fibre for each in versions):
        return fibre
    lengths = [each.km for each in versions if each.km is not None]
    forward = [each.forward or _estimate(each, optics, degrees[fibre.a]) for each in versions]
    backward = [each.backward or _estimate(each, optics, degrees[fibre.b]) for each in versions]
    return replace(
        fibre,
        km=max(lengths) if len(lengths) == len(versions) else None,
        wavelengths=min(each.wavelengths for each in versions),
        forward=_noisiest(forward),
        backward=_noisiest(backward),
    )


def _estimate(fibre: Fibre, optics: Optics, degree: int) -> LineQuality | None:
    """As a figure, since the longer of two fibres may have shorter spans and less noise."""
    if fibre.km is None:
        return None
    figures = []
    for splitter in (False, True):
        weight = optics.estimate(fibre.km, booster_input_dbm(splitter, degree))
        ratio = math.expm1(optics.weight(0)) / math.expm1(min(weight, optics.weight(-99)))
        figures.append(10 * math.log10(ratio))
    return LineQuality(*figures)


def _noisiest(qualities: Sequence[LineQuality | None]) -> LineQuality | None:
    known = [each for each in qualities if each]
    if len(known) < len(qualities):
        return None
    split = (each.gsnr_db if each.split_gsnr_db is None else each.split_gsnr_db for each in known)
    return LineQuality(min(each.gsnr_db for each in known), min(split))
