"""DeepRMSA's benchmark (Chen et al., 2019): our blocking beside the figures of others."""

from typing import NamedTuple

from lightforest.simulation import Traffic, points
from lightforest.simulation.points import Row
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from optical_model import Limits
from topology_discovery import load_topology

REQUESTS = 300_000  # a point, by default
RATES = range(25, 101)
UNICAST = Traffic(1, RATES)
TRUNCATED = Traffic(1, RATES, truncated=True)
MULTICAST = Traffic(5, RATES, splitters=["5", "6", "9", "11"])


class Case(NamedTuple):
    network: str
    load: float
    traffic: Traffic
    algorithm: str
    others: str = ""  # what others have published for it, in per cent
    paths: int | None = None


# Both papers' figures are as in Appendix A of the second. They are for truncated holding times.
_CHEN, _DOHERTY = "(Chen 2019)", "(Doherty 2025)"
SOURCES = (
    "The figures of others are published ones, and were not run here:\n"
    'Chen et al., "DeepRMSA", Journal of Lightwave Technology, 2019;\n'
    'Doherty et al., "Reinforcement learning for dynamic resource allocation in optical networks: '
    'hype or hope?", Journal of Optical Communications and Networking 17(9), 2025, Appendix A.\n'
    "Of paths with as many hops, ksp-ff-hops tries the shorter first. That is why it blocks less\n"
    "on COST239 than the published figures say."
)
_BEST = f"50 paths by hops {_DOHERTY}"
CASES = (
    Case("nsfnet", 250, TRUNCATED, "ksp-ff", f"5.10 {_CHEN}; 5.00 {_DOHERTY}", 5),
    Case("cost239", 600, TRUNCATED, "ksp-ff", f"6.75 {_CHEN}; 6.69 {_DOHERTY}", 5),
    Case("nsfnet", 250, TRUNCATED, "ksp-ff-hops", f"2.93 {_DOHERTY}", 5),
    Case("cost239", 600, TRUNCATED, "ksp-ff-hops", f"3.80 {_DOHERTY}", 5),
    Case("nsfnet", 250, TRUNCATED, "ksp-ff-hops", f"2.33 {_DOHERTY}", 50),
    Case("cost239", 600, TRUNCATED, "ksp-ff-hops", f"2.61 {_DOHERTY}", 50),
    Case("nsfnet", 250, TRUNCATED, "hslt-plus", f"4.00, DeepRMSA {_CHEN}; 2.33, {_BEST}"),
    Case("cost239", 600, TRUNCATED, "hslt-plus", f"5.75, DeepRMSA {_CHEN}; 2.61, {_BEST}"),
    Case("nsfnet", 170, UNICAST, "ksp-ff", paths=5),
    Case("cost239", 410, UNICAST, "ksp-ff", paths=5),
    Case("nsfnet", 170, UNICAST, "hslt-plus"),
    Case("cost239", 410, UNICAST, "hslt-plus"),
    Case("nsfnet", 40, MULTICAST, "hslt"),
    Case("nsfnet", 40, MULTICAST, "hslt-plus"),
)


def setting_of(case: Case, requests: int, seed: int) -> Setting:
    topology = load_topology(f"deeprmsa/{case.network}")
    network = topology.network(fibre_pairs=True, slots=100, transceivers="deeprmsa")
    return Setting.of(network, case.traffic, requests, seed, Limits(paths=case.paths))


def comparison(requests: int, seed: int, runner: Runner) -> list[Row]:
    """A request for five receivers counts as five."""
    rows = []
    for case in CASES:
        receivers = 5 if case.traffic is MULTICAST else 1
        setting = setting_of(case, -(-requests // receivers), seed)
        measured = points.measure([points.Case(setting, case.algorithm, case.load)], runner)
        (found,) = points.rows_of(list(measured))
        rows.append(
            {
                "network": case.network,
                "Erlang": case.load,
                "holding": "truncated" if case.traffic.truncated else "plain",
                "receivers": receivers,
                "algorithm": case.algorithm,
                "paths": case.paths,
                "blocked %": round(100 * found["blocking"], 2),
                "ci95": round(100 * found["blocking_ci95"], 2),
                "bit rate %": round(100 * found["bit_rate_blocking"], 2),
                "others %": case.others,
            }
        )
    return rows
