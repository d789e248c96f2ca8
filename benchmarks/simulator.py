"""How often the simulator's intervals hold Erlang B, and its memory in a long run."""

import resource
from functools import reduce

import networkx as nx

from lightforest.output import markdown_table
from lightforest.simulation import Traffic, simulate
from optical_model import OpticalNetwork
from topology_discovery import load_topology

SEEDS = 200
CASES = ((8, 4, 2000), (20, 10, 1000), (80, 58, 2000))  # wavelengths, Erlang, requests


def coverage(wavelengths: int, load: float, requests: int) -> tuple[object, ...]:
    fibre = OpticalNetwork.from_graph(nx.path_graph(2), wavelengths=wavelengths)
    truth = reduce(lambda b, count: load * b / (count + load * b), range(1, wavelengths + 1), 1.0)
    rows = [simulate(fibre, "ksp-ff", Traffic(), load, requests, seed)[0] for seed in range(SEEDS)]
    held = sum(row["blocking_low"] <= truth <= row["blocking_high"] for row in rows) / SEEDS
    zeros = sum(row["blocking"] == 0 for row in rows) / SEEDS
    return wavelengths, load, requests, f"{truth:.2%}", f"{zeros:.0%}", f"{held:.1%}"


def peak_after(requests: int) -> int:
    topology = load_topology("deeprmsa/nsfnet")
    network = topology.network(fibre_pairs=True, slots=100, transceivers="deeprmsa")
    simulate(network, "ksp-ff", Traffic(gbps=range(25, 101)), 170, requests)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    short, long = peak_after(10**5), peak_after(10**7)
    print(f"Peak memory of ten million requests: {long / short:.2f}× that of 100,000\n")
    headings = (
        "wavelengths",
        "Erlang",
        "requests",
        "Erlang B",
        "none blocked",
        "interval holds it",
    )
    print(markdown_table(headings, (coverage(*case) for case in CASES)))


if __name__ == "__main__":
    main()
