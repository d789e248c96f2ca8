"""How many sessions fit at once, and how full the fibres then are."""

from collections.abc import Sequence
from functools import partial

from lightforest.simulation.points import Row
from lightforest.simulation.tasks import Runner
from lightforest.studies.study import Study, admit
from lightforest.studies.tallies import Tally, gather, new_tally

# The paper does not say when a run stops. Each rule is a number of refusals in a row.
STOP_RULES = {"first-block": 1, "saturation": 100}
_SESSIONS_PER_RUN = 200


def throughput_study(study: Study, splitter_counts: Sequence[int], runner: Runner) -> list[Row]:
    """Offer sessions of 3 to N members, none of which ever ends, until a stop rule is met."""
    runs = max(2, study.sessions // _SESSIONS_PER_RUN)
    tasks = (
        partial(_run, study, splitters, run, runs)
        for splitters in splitter_counts
        for run in range(runs)
    )
    return gather(runner, tasks, len(splitter_counts) * runs, "throughput")


def _run(study: Study, splitters: int, run: int, runs: int) -> Tally:
    tally = new_tally()
    nodes = len(study.network.nodes)
    for algorithm in study.algorithms:
        rng = study.draws("throughput", splitters, run)
        network = study.network.with_splitters(study.pick(rng, splitters))
        accepted = refusals = 0
        for rule, patience in STOP_RULES.items():
            while refusals < patience:
                members = study.pick(rng, rng.randint(min(3, nodes), nodes))
                if admit(network, members, algorithm, study.limits_for(algorithm, study.rate(rng))):
                    accepted, refusals = accepted + 1, 0
                else:
                    refusals += 1
            point = (("stop_rule", rule), ("splitters", splitters), ("runs", runs))
            measures = tally[(*point, ("algorithm", algorithm))]
            measures["throughput"].add(accepted)
            measures["efficiency"].add(network.utilisation())
            if installed := sum(network.plant.sites.values()):
                in_use = sum(network.regenerators_in_use().values())
                measures["regenerators_in_use"].add(in_use / installed)
    return tally
