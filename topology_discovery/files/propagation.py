"""Has GNPy design a network. Only this module and `line_measures` import GNPy."""

import copy
import json
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from optical_model import InvalidInput, LineQuality, Optics
from optical_model.plant.optics import booster_input_limit_dbm
from topology_discovery import values
from topology_discovery.files.documents import Document
from topology_discovery.files.formats.gnpy import Line
from topology_discovery.files.line_measures import (
    Measure,
    designed_lines,
    full_loads,
    measure,
    node_polarisation,
    noisier_than_taken,
)
from topology_discovery.files.text import FileError, reading

_LEGACY_KEYS = ("elements", "connections")


def propagate_lines(
    network: dict[str, Any], library: Path, notices: list[str]
) -> tuple[Optics, dict[Line, LineQuality]]:
    """GNPy designs the network twice: with a tap at every node, and with a splitter at each."""
    _require_gnpy()
    equipment = _load_equipment(library, notices)
    with _blaming(f"GNPy cannot design it with {library.name}"):
        from gnpy.tools.convert_legacy_yang import yang_to_legacy

        # GNPy's schema refuses keys that its own examples have, such as `metadata`.
        is_legacy = "elements" in network
        legacy = (
            {key: network[key] for key in _LEGACY_KEYS} if is_legacy else yang_to_legacy(network)
        )
        tapped, roadms = _propagate(legacy, equipment, splitter=False)
        split, _ = _propagate(legacy, equipment, splitter=True)
        node_pmd_ps, node_pdl_db = node_polarisation(roadms, equipment)
        if name := noisier_than_taken(roadms, equipment):
            notices.append(
                f"the detailed roadm-osnr of {name!r} is not used, so GNPy may refuse what is lit"
            )
    add_drop = min(roadm.params.add_drop_osnr for roadm in roadms)
    signal = equipment["SI"]["default"]
    modes = {
        f"{name}: {mode['format']}": float(mode["OSNR"])
        for name, transceiver in equipment.get("Transceiver", {}).items()
        for mode in transceiver.mode
    }
    terminal = -10 * math.log10(10 ** (-signal.tx_osnr / 10) + 10 ** (-add_drop / 10))
    optics = Optics(
        margin_db=float(signal.sys_margins),
        baud_gbd=signal.baud_rate / 1e9,
        terminal_osnr_db=round(terminal, 4),
        modes=modes,
        tx_osnr_db=float(signal.tx_osnr),
        node_pmd_ps=node_pmd_ps,
        node_pdl_db=node_pdl_db,
        lines=designed_lines((tapped[line], split[line]) for line in tapped),
    )
    return optics, {line: LineQuality(tapped[line].gsnr_db, split[line].gsnr_db) for line in tapped}


def convert_workbook(path: Path) -> str:
    """A GNPy workbook as the JSON that GNPy makes of it, with its Eqpt sheet."""
    _require_gnpy()
    with _blaming("GNPy cannot convert it"):
        from gnpy.tools.convert import xls_to_json_data

        return json.dumps(xls_to_json_data(path))


def _require_gnpy() -> None:
    if find_spec("gnpy") is None:
        raise InvalidInput(
            "an equipment library needs GNPy (Python 3.11 or 3.12): pip install gnpy"
        )


def _load_equipment(path: Path, notices: list[str]) -> Any:
    with reading(path, notices) as text:
        data = Document(text).data
        if not isinstance(data, dict) or not {"SI", "gnpy-eqpt-config:equipment"} & data.keys():
            raise FileError("it is no GNPy equipment library, which would have 'SI' and 'Edfa'")
        with _blaming("GNPy cannot read it"):
            from gnpy.tools import json_io
            from gnpy.tools.convert_legacy_yang import yang_to_legacy
            from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

            # An amplifier may name a file with its gain and noise curves.
            named = {
                value
                for amplifier in data.get("Edfa", ())
                for key, value in amplifier.items()
                if key.endswith("_from_json") and path.with_name(Path(value).name).is_file()
            }
            extra = {name: json_io.load_json(path.with_name(Path(name).name)) for name in named}
            return json_io._equipment_from_json(yang_to_legacy(data), DEFAULT_EXTRA_CONFIG | extra)


def _propagate(
    document: dict[str, Any], equipment: Any, splitter: bool
) -> tuple[dict[Line, Measure], list[Any]]:
    """What each line does to light, and the ROADMs as they were designed."""
    from gnpy.core.elements import Roadm, Transceiver
    from gnpy.tools.json_io import network_from_json
    from gnpy.tools.worker_utils import designed_network

    graph = network_from_json(copy.deepcopy(document), equipment)
    roadms = [node for node in graph if isinstance(node, Roadm)]

    def line_from(element: Any) -> list[Any]:
        line = [element]
        while not isinstance(line[-1], Roadm | Transceiver):
            line.append(next(graph.successors(line[-1])))
        return line

    # Design adds amplifiers and splits fibres, so a line is known by the elements it had before.
    before = {}
    for roadm in roadms:
        lines = [line for line in map(line_from, graph[roadm]) if isinstance(line[-1], Roadm)]
        before[roadm] = lines
        if lines:
            _limit_output(roadm, booster_input_limit_dbm(splitter, len(lines)), equipment)
    graph, request, _ = designed_network(equipment, graph)

    found, loads = {}, full_loads(equipment, request)
    for roadm in roadms:
        for designed in map(line_from, graph[roadm]):
            uids = {element.uid.partition("_(")[0] for element in designed[:-1]}
            for original in (line for line in before[roadm] if line[-1] is designed[-1]):
                if uids >= {element.uid.partition("_(")[0] for element in original[:-1]}:
                    line = values.name(roadm.uid), values.name(original[0].uid)
                    found[line] = measure(graph, roadm, designed[:-1], loads, equipment)
    return found, roadms


def _limit_output(roadm: Any, limit_dbm: float, equipment: Any) -> None:
    """The equaliser cannot give more than the splitter or tap leaves, however it is set."""
    signal = equipment["SI"]["default"]
    milliwatts = 10 ** (limit_dbm / 10)
    for target, param, per_degree, limit in (
        ("target_pch_out_dbm", "target_pch_out_db", "per_degree_pch_out_dbm", limit_dbm),
        ("target_psd_out_mWperGHz",) * 2
        + ("per_degree_pch_psd", milliwatts / signal.baud_rate * 1e9),
        ("target_out_mWperSlotWidth",) * 2
        + ("per_degree_pch_psw", milliwatts / signal.spacing * 1e9),
    ):
        for holder, name in ((roadm, target), (roadm.params, param)):
            if getattr(holder, name) is not None:
                setattr(holder, name, min(getattr(holder, name), limit))
        degrees = getattr(roadm, per_degree)
        degrees.update({degree: min(value, limit) for degree, value in degrees.items()})


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    """GNPy logs at length, and meets bad files with any kind of exception."""
    logger = logging.getLogger("gnpy")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise FileError(f"{what}: {cause[:300] or type(error).__name__}") from None
    finally:
        logger.setLevel(level)
