"""The networks that have names: NSFNET, three benchmarks', and those of the TopoHub package."""

import re
import warnings
from importlib.resources import files
from pathlib import Path
from typing import Any

import topohub

from optical_model import InvalidInput
from optical_model.plant import natural_order
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.topology import Reading

# The numbering is that of the paper's examples. The places are the NSFNET T1 backbone's sites.
_NSFNET_LINKS = (
    "1-2 1-3 1-8 2-3 2-4 3-6 4-5 4-9 5-6 5-7 6-11 6-13 7-8 8-10 9-12 9-14 10-11 10-12 10-14 "
    "12-13 13-14"
)
_NSFNET_PLACES = (
    (-122.33, 47.61),  # Seattle
    (-122.14, 37.44),  # Palo Alto
    (-117.16, 32.72),  # San Diego
    (-111.89, 40.76),  # Salt Lake City
    (-105.27, 40.01),  # Boulder
    (-95.37, 29.76),  # Houston
    (-96.70, 40.81),  # Lincoln
    (-88.24, 40.12),  # Champaign
    (-83.74, 42.28),  # Ann Arbor
    (-80.00, 40.44),  # Pittsburgh
    (-84.39, 33.75),  # Atlanta
    (-76.50, 42.44),  # Ithaca
    (-76.94, 38.98),  # College Park
    (-74.66, 40.35),  # Princeton
)
# Links and their kilometres. The first two are those of X. Chen et al., "DeepRMSA", Journal of
# Lightwave Technology, 2019. The third is the USNET on which M. Doherty et al. run the same
# benchmark, in their simulator XLRON (github.com/micdoh/XLRON).
_BENCHMARKS = {
    "deeprmsa/nsfnet": (
        "1-2:1050 1-3:1500 1-8:2400 2-3:600 2-4:750 3-6:1800 4-5:600 4-11:1950 5-6:1200 5-7:600 "
        "6-10:1050 6-14:1800 7-8:750 7-10:1350 8-9:750 9-10:750 9-12:300 9-13:300 11-12:600 "
        "11-13:750 12-14:300 13-14:150 "
    ),
    "deeprmsa/cost239": (
        "1-2:900 1-3:780 1-4:1100 1-8:2620 2-3:600 2-5:800 2-6:1200 2-7:1640 2-9:2180 3-4:420 "
        "3-5:440 3-7:1860 4-5:780 4-8:1520 4-9:1320 5-6:700 5-10:1460 6-7:640 6-10:1130 "
        "6-11:1460 7-11:1640 8-9:780 8-10:1480 9-10:680 9-11:1320 10-11:640 "
    ),
    "xlron/usnet": (
        "1-2:252 1-6:364 2-3:216 2-6:360 3-4:276 3-5:432 3-7:304 4-5:220 4-7:280 5-8:368 6-7:292 "
        "6-9:360 6-11:572 7-8:464 7-9:328 8-10:272 9-10:440 9-11:364 9-12:320 10-13:320 10-14:268 "
        "11-12:288 11-15:344 11-19:648 12-13:236 12-16:280 13-14:244 13-17:332 14-18:388 15-16:228 "
        "15-20:272 16-17:224 16-21:288 16-22:272 17-18:280 17-22:168 17-23:364 18-24:280 19-20:188 "
        "20-21:216 21-22:164 22-23:260 23-24:180 "
    ),
}
_NUMBERINGS = {
    "deeprmsa": "DeepRMSA's numbering (Chen et al., 2019)",
    "xlron": "XLRON's numbering (Doherty et al.)",
}


def topology_names(word: str = "") -> list[str]:
    """The names that `load_topology` takes in place of a file.

    Parameters
    ----------
    word
        Only the names that contain it are listed. Its case does not matter.

    Examples
    --------
    >>> topology_names("nobel")
    ['sndlib/nobel-eu', 'sndlib/nobel-germany', 'sndlib/nobel-us']
    """
    folder = Path(str(files(topohub).joinpath("data")))
    keys = (path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.json"))
    names = ["nsfnet", *_BENCHMARKS, *sorted(keys, key=natural_order)]
    return [name for name in names if word.casefold() in name.casefold()]


def read_named(name: str, builder: TopologyBuilder) -> str:
    """The end of a key will do if only one fits. Returns the whole key."""
    if name in ("nsfnet", "NSFNET"):
        _nsfnet(builder)
        return name
    near = topology_names(name)
    fitting = [key for key in near if key == name] or [
        key for key in near if f"/{key}".casefold().endswith(f"/{name.casefold()}")
    ]
    if len(fitting) > 1:
        more = ", and more" * (len(fitting) > 4)
        raise InvalidInput(f"{name} could be {' or '.join(fitting[:4])}{more}; give the whole key")
    if not fitting:
        hint = (
            f"did you mean {near[0]}?" if near and name else "`lightforest topology list` has those"
        )
        raise InvalidInput(f"{name}: no such file, and neither nsfnet nor a TopoHub key; {hint}")
    if fitting == ["nsfnet"]:
        _nsfnet(builder)
    elif fitting[0] in _BENCHMARKS:
        _benchmark(fitting[0], builder)
    else:
        _topohub(fitting[0], builder)
    return fitting[0]


def _nsfnet(builder: TopologyBuilder) -> None:
    builder.reading = Reading("built in", "the paper's numbering")
    for number, (lon, lat) in enumerate(_NSFNET_PLACES, 1):
        builder.add_node(number, {"lon": lon, "lat": lat})
    for link in _NSFNET_LINKS.split():
        a, b = link.split("-")
        builder.add_edge(a, b, {}, directed=False)


def _benchmark(key: str, builder: TopologyBuilder) -> None:
    builder.reading = Reading("built in", _NUMBERINGS[key.partition("/")[0]])
    for a, b, km in re.findall(r"(\d+)-(\d+):(\d+)", _BENCHMARKS[key]):
        for end in (a, b):
            if end not in builder:
                builder.add_node(end)
        builder.add_edge(a, b, {"km": km}, directed=False)


def topohub_document(key: str) -> dict[str, Any]:
    """Empty for a network that is built in."""
    if key.casefold() == "nsfnet" or key in _BENCHMARKS:
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResourceWarning)  # TopoHub leaves its file open
        return dict(topohub.get(key))


def _topohub(key: str, builder: TopologyBuilder) -> None:
    data = topohub_document(key)
    builder.reading = Reading(f"TopoHub's {key}", "'source' and 'target'")
    for node in data["nodes"]:
        builder.add_node(
            node["id"], {"name": node.get("name"), "lon": node["pos"][0], "lat": node["pos"][1]}
        )
    # TopoHub takes SNDlib's pixels for degrees, and gives the distances that follow from that.
    builder.geographic = not builder.is_drawn_on_a_grid()
    for edge in data["edges"]:
        attributes = {"dist": edge["dist"]} if builder.geographic else {}
        builder.add_edge(edge["source"], edge["target"], attributes, directed=False)
