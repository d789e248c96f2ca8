"""Whichever number of a file is huge, the file is read or refused, in a message of usual length."""

import json
import re

import pytest

from optical_model import InvalidInput
from tests.support.demand_files import FROM_1
from topology_discovery import load_demands, load_topology, load_transceivers
from topology_discovery.live.inventory import load_inventory

# Too long for int(), too large for a float, a float that overflows when used, and a long 1.
HUGE = {"5000 digits": "7" * 5000, "400 digits": "7" * 400, "1e308": "1e308"}
HUGE |= {"leading zeros": "0" * 5000 + "1", "1e999": "1e999"}

MATRIX = "0 5 0 6\n5 0 7 0\n0 7 0 8\n6 0 8 0\n"
NUMBERED = ",1,2,3,4\n1,0,5,0,6\n2,5,0,7,0\n3,0,7,0,8\n4,6,0,8,0\n"
SNDLIB = (
    "?SNDlib native format\nNODES (\n 1 ( 9 48 )\n 2 ( 8 47 )\n)\nLINKS (\n L ( 1 2 ) 0\n)\n"
    "DEMANDS (\n D ( 1 2 ) 10 4 3\n)\n"
)
NET2PLAN = (
    '<network><node id="0" name="1" xCoord="3" yCoord="4"/><node id="1" name="2"/><layer id="7">'
    '<link id="5" originNodeId="0" destinationNodeId="1" lengthInKm="9"/>'
    '<demand ingressNodeId="0" egressNodeId="1" offeredTraffic="4"/></layer>'
    '<srg id="3" links="5"/></network>'
)
NODE_LINK = {
    "nodes": [{"id": 1, "lon": 9, "lat": 48}, {"id": 2, "pos": [8, 47]}],
    "links": [{"a": 1, "b": 2, "km": 70, "gsnr_db": 20, "risks": [4]}],
    "wavelengths": 8,
    "optics": {"margin_db": 3},
}
LIBRARY = {
    "SI": [{"sys_margins": 2}],
    "Transceiver": [
        {
            "frequency": {"min": 191 * 10**12, "max": 196 * 10**12},
            "mode": [{"format": "100G", "bit_rate": 10**11, "min_spacing": 5 * 10**10, "OSNR": 9}],
        }
    ],
}
REQUEST = {"source": 1, "destinations": [2], "gbps": 40, "count": 2, "ports": {"2": [1]}}
SERVICE = {"source": "1", "destination": "2"}
SERVICE |= {"path-constraints": {"te-bandwidth": {"path_bandwidth": 10**11}}}


def topology(path):
    return load_topology(path).network()


def demands(path):
    return load_demands(path, FROM_1.network(slots=40), FROM_1, capacity=100)


SAMPLES = {
    "matrix": (topology, f"4\n{MATRIX}"),
    "numbered matrix": (topology, NUMBERED),
    "counted links": (topology, "3 2\n1 2 70\n2 3 45\n"),
    "counted pairs": (topology, "3 2\n0 1\n1 2\n"),
    "links": (topology, "from,to,mi,wavelengths,srlg 1\n1,2,70,8,4\n"),
    "gml": (topology, "graph [ slots 9 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
    "node-link": (topology, json.dumps(NODE_LINK)),
    "sndlib": (topology, SNDLIB),
    "net2plan": (topology, NET2PLAN),
    "traffic matrix": (demands, f"4\n{MATRIX}"),
    "numbered traffic matrix": (demands, NUMBERED),
    "traffic matrix below numbers": (demands, f"1 2 3 4\n{MATRIX}"),
    "trf": (demands, "2\n0 1\n1 2\n"),
    "counted demands": (demands, "4 2\n1 2 5\n2 3 5\n"),
    "demands": (demands, "from,to 1,Tb/s,count,max_hops,max_km\n1,2,1,2,3,900\n"),
    "requests": (demands, json.dumps([REQUEST])),
    "services": (demands, json.dumps({"path-request": [SERVICE]})),
    "sndlib demands": (demands, SNDLIB),
    "net2plan demands": (demands, NET2PLAN),
    "modes": (load_transceivers, "name,Tb/s,ghz,osnr,reach,guard (THz)\n1,1,50,12,900,0\n"),
    "library": (load_transceivers, json.dumps(LIBRARY)),
    "inventory": (load_inventory, "name,dpid,wavelengths,client,lon,lat\n1,2,8,1,9,48\n"),
    "inventory of links": (load_inventory, "links:\n- {a: 1, b: 2, km: 7, port_a: 3}\n"),
}


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("huge", HUGE)
def test_no_raw_exception(write, sample, huge):
    read, text = SAMPLES[sample]
    read(write(text))
    for number in re.finditer(r"[0-9]+", text):
        try:
            read(write(text[: number.start()] + HUGE[huge] + text[number.end() :]))
        except InvalidInput as refusal:
            assert len(str(refusal)) < 700, number
            assert "set_int_max_str_digits" not in str(refusal), number
