"""DeepRMSA's benchmark (Chen et al., 2019): our blocking beside the figures of others."""

from concurrent.futures import Executor
from typing import NamedTuple

from lightforest.studies.blocking import blocking_study
from lightforest.studies.execution import Row
from lightforest.studies.study import Study
from lightforest.studies.traffic import Traffic
from topology_discovery import load_topology

REQUESTS = 300_000  # a point, by default
RATES = range(25, 101)
UNICAST = Traffic(splitters=0, largest_group=2)
TRUNCATED = Traffic(splitters=0, largest_group=2, truncated=True)
MULTICAST = Traffic(splitters=("5", "6", "9", "11"), largest_group=6, smallest_group=6)


class Case(NamedTuple):
    network: str
    load: float
    traffic: Traffic
    algorithm: str
    others: str = ""  # what others block there, in per cent


_XLRON = "XLRON's best heuristic, run again"
CASES = (
    Case("nsfnet", 250, TRUNCATED, "ksp-ff", "5.1, as published"),
    Case("cost239", 600, TRUNCATED, "ksp-ff", "6.7, as published"),
    Case("nsfnet", 250, TRUNCATED, "hslt-plus", f"4.0, DeepRMSA; 2.2, {_XLRON}"),
    Case("cost239", 600, TRUNCATED, "hslt-plus", f"5.75, DeepRMSA; 1.9, {_XLRON}"),
    Case("nsfnet", 170, UNICAST, "ksp-ff"),
    Case("cost239", 410, UNICAST, "ksp-ff"),
    Case("nsfnet", 170, UNICAST, "hslt-plus", f"2.1, {_XLRON}"),
    Case("cost239", 410, UNICAST, "hslt-plus", f"1.8, {_XLRON}"),
    Case("nsfnet", 40, MULTICAST, "hslt"),
    Case("nsfnet", 40, MULTICAST, "hslt-plus"),
)


def study_of(case: Case, requests: int, seed: int) -> Study:
    topology = load_topology(f"deeprmsa/{case.network}")
    network = topology.network(fibre_pairs=True, slots=100, transceivers="deeprmsa")
    return Study(network, [case.algorithm], requests, seed, rates=RATES)


def comparison(requests: int, seed: int, executor: Executor) -> list[Row]:
    """A request for five receivers counts as five."""
    rows = []
    for case in CASES:
        receivers = case.traffic.largest_group - 1
        study = study_of(case, -(-requests // receivers), seed)
        (found,) = blocking_study(study, [case.load], case.traffic, executor)
        rows.append(
            {
                "network": case.network,
                "Erlang": case.load,
                "holding": "truncated" if case.traffic.truncated else "plain",
                "receivers": receivers,
                "algorithm": case.algorithm,
                "blocked %": round(100 * found["blocking"], 2),
                "ci95": round(100 * found["blocking_ci95"], 2),
                "bit rate %": round(100 * found["bit_rate_blocking"], 2),
                "others %": case.others,
            }
        )
    return rows
