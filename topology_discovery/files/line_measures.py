"""Sends light of each mode along the lines that GNPy has designed, and reads what arrives."""

import copy
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from optical_model import LineQuality
from optical_model.plant.designed_lines import Carrier, DesignedLine
from optical_model.plant.modes import SLOT_GHZ
from optical_model.plant.transceivers import OPENROADM_V5
from topology_discovery.files.transceivers.equipment import FIRST_CHANNEL_GHZ
from topology_discovery.files.transceivers.mode_fields import slots_for

Load = dict[str, float]  # a band full of one signal, as the arguments of GNPy's spectrum

_OF_A_LOAD = ("f_min", "f_max", "roll_off", "baud_rate", "spacing", "tx_osnr", "tx_power")


class Loads(NamedTuple):
    reference: Load
    carriers: list[tuple[Carrier, Load]]  # types with other bands or powers may share a carrier


class Measure(NamedTuple):
    """Of one line's worst channel."""

    gsnr_db: float
    cd_ps_nm: float
    pmd_ps: float
    pdl_db: float
    carriers: dict[Carrier, float]


def full_loads(equipment: Any, request: Any) -> Loads:
    """As GNPy judges a request: each mode fills the band of its type. The built-in modes too."""
    reference = {name: getattr(request, name) for name in _OF_A_LOAD}
    found: list[tuple[Carrier, Load]] = []
    for carrier, tuning in _library_carriers(equipment):
        if (entry := (carrier, _filled(reference | tuning, carrier))) not in found:
            found.append(entry)
    built_in = {Carrier(each.baud_gbd or 0, each.slots, 0) for each in OPENROADM_V5.modes}
    for carrier in sorted(built_in.difference(each for each, _ in found)):
        found.append((carrier, _filled(reference, carrier)))
    return Loads(reference, found)


def measure(graph: Any, roadm: Any, line: list[Any], loads: Loads, equipment: Any) -> Measure:
    """The line's elements lie between this ROADM and the next."""
    from gnpy.core.elements import Transceiver
    from gnpy.core.info import create_input_spectral_information
    from gnpy.topology.request import filter_si

    feed = min(graph.predecessors(roadm), key=lambda each: not isinstance(each, Transceiver))

    def arriving(load: Load) -> Any:
        light = filter_si(line, equipment, create_input_spectral_information(**load))
        if line:
            light = roadm(light, degree=line[0].uid, from_degree=feed.uid)
            light.pmd, light.pdl = 0 * light.pmd, 0 * light.pdl  # nodes are counted apart
        for element in line:
            light = _unused(element)(light)
        return light

    carriers: dict[Carrier, float] = {}
    for carrier, load in loads.carriers:
        with suppress(ValueError):  # the line's amplifiers do not pass that band
            carriers[carrier] = min(_worst_gsnr(arriving(load)), carriers.get(carrier, math.inf))
    light = arriving(loads.reference)
    cd = max(light.chromatic_dispersion, key=abs) * 1e3
    figures = (round(float(each), 4) for each in (cd, light.pmd.max() * 1e12, light.pdl.max()))
    cd_ps_nm, pmd_ps, pdl_db = figures
    return Measure(_worst_gsnr(light), cd_ps_nm, pmd_ps, pdl_db, carriers)


def designed_lines(measures: Iterable[tuple[Measure, Measure]]) -> tuple[DesignedLine, ...]:
    """From each line's measures after a tap and a splitter. Those of one GSNR share the worst."""
    alike: dict[float, list[tuple[Measure, Measure]]] = {}
    for tapped, split in measures:
        alike.setdefault(tapped.gsnr_db, []).append((tapped, split))
    return tuple(_worst_line(pairs) for _, pairs in sorted(alike.items()))


def node_polarisation(roadms: list[Any], equipment: Any) -> tuple[float, float]:
    """The most PMD in ps, and the most PDL in dB, of any way through a ROADM."""
    pmd, pdl = (
        max((figure for *_, figure in _impairments(roadms, name, equipment)), default=0.0)
        for name in ("roadm-pmd", "roadm-pdl")
    )
    return round(pmd * 1e12, 4), round(pdl, 4)


def noisier_than_taken(roadms: list[Any], equipment: Any) -> str | None:
    """A ROADM that adds more noise than its `add_drop_osnr` says, if there is one."""
    either_stage = min(roadm.params.add_drop_osnr for roadm in roadms) + 10 * math.log10(2)
    for roadm, kind, osnr_db in _impairments(roadms, "roadm-osnr", equipment):
        if kind == "express" or osnr_db < either_stage - 0.05:
            return str(roadm.uid)
    return None


def _impairments(roadms: list[Any], name: str, equipment: Any) -> Iterator[tuple[Any, str, float]]:
    """Each ROADM and kind of way through it, with its figures at both ends of the band."""
    signal = equipment["SI"]["default"]
    for roadm in roadms:
        for way in roadm.roadm_paths:
            ends = way.from_degree, way.to_degree
            figures = roadm.get_impairment(name, [signal.f_min, signal.f_max], *ends)
            for figure in () if figures is None else figures:
                yield roadm, way.path_type, float(figure)


def _library_carriers(equipment: Any) -> Iterator[tuple[Carrier, Load]]:
    """Each with the band and the power of its transmitter."""
    for kind in equipment.get("Transceiver", {}).values():
        band = kind.frequency or {}
        if not band.get("min", math.inf) <= FIRST_CHANNEL_GHZ * 1e9 <= band.get("max", 0):
            continue
        for mode in kind.mode:
            if not 0 < (mode.get("baud_rate") or 0) <= (mode.get("min_spacing") or 0):
                continue  # GNPy refuses a request for it
            tuning = {"f_min": band["min"], "f_max": band["max"]}
            if (dbm := mode.get("tx_channel_power_max_dbm")) is not None:
                tuning["tx_power"] = 10 ** (dbm / 10) / 1000
            slots, offset = slots_for(mode["min_spacing"] / 1e9), mode["equalization_offset_db"]
            yield Carrier(mode["baud_rate"] / 1e9, slots, float(offset or 0)), tuning


def _filled(load: Load, carrier: Carrier) -> Load:
    return load | {
        "baud_rate": carrier.baud_gbd * 1e9,
        "spacing": carrier.slots * SLOT_GHZ * 1e9,
        "delta_pdb": carrier.power_offset_db,
    }


def _unused(element: Any) -> Any:
    """A copy, since a saturated amplifier keeps its gain. One of several bands has parts."""
    return copy.deepcopy(element) if hasattr(element, "amplifiers") else copy.copy(element)


def _worst_gsnr(light: Any) -> float:
    return round(min(100.0, float(light.opt_gsnr_db.min())), 4)


def _worst_line(pairs: list[tuple[Measure, Measure]]) -> DesignedLine:
    tapped, split = zip(*pairs, strict=True)
    carriers = {
        carrier: LineQuality(
            min(each.carriers[carrier] for each in tapped),
            min(each.carriers[carrier] for each in split),
        )
        for carrier in tapped[0].carriers
        if all(carrier in each.carriers for each in tapped + split)
    }
    return DesignedLine(
        tapped[0].gsnr_db,
        max((each.cd_ps_nm for each in tapped), key=abs),
        max(each.pmd_ps for each in tapped),
        max(each.pdl_db for each in tapped),
        carriers,
    )
