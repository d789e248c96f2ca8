"""Where a few splitters save the most wavelengths."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from lightforest.simulation.points import Row
from lightforest.simulation.tasks import Runner
from lightforest.studies.study import Study
from lightforest.studies.tallies import Tally, gather, new_tally

_SHORTLIST = 24  # candidates kept, beyond the count, after the first round
TEST_FACTOR = 4  # unseen sessions for each one that the search uses


def place_splitters(
    study: Study, count: int, groups: Sequence[int], runner: Runner
) -> tuple[list[str], list[Row]]:
    """The chosen nodes, and how they compare with other placements on unseen sessions.

    The search adds the best node so far, `count` times, then tries to replace each in turn.
    """
    study = study.unlimited()
    degree = Counter(end for fibre in study.network.fibres.values() for end in (fibre.a, fibre.b))
    by_degree = sorted(study.network.nodes, key=lambda name: -degree[name])
    # A splitter with two fibres has nothing to split.
    candidates = by_degree[: max(count, sum(fibres > 2 for fibres in degree.values()))]

    def ranked(chosen: list[str]) -> list[str]:
        others = [name for name in candidates if name not in chosen]
        tasks = (partial(_score, study, groups, [*chosen, name]) for name in others)
        rows = gather(runner, tasks, len(others), f"splitter {len(chosen) + 1}")
        rows.sort(key=lambda row: (row["too_noisy"], row["link_stress"] or 0, row["cost"] or 0))
        return [row["node"] for row in rows]

    candidates = ranked([])[: count + _SHORTLIST]
    chosen = candidates[:1]
    while len(chosen) < count:
        chosen.append(ranked(chosen)[0])
    for _ in range(count - 1):
        chosen = [*chosen[1:], ranked(chosen[1:])[0]]

    test = replace(study, sessions=study.sessions * TEST_FACTOR)
    tasks = (
        partial(_compare, test, groups, chosen, by_degree[:count], first, size)
        for first, size in test.batches()
    )
    in_order = [name for name in study.network.nodes if name in chosen]
    return in_order, gather(runner, tasks, test.batch_count, "comparing")


def _sessions(
    study: Study, groups: Sequence[int], rng: random.Random, size: int
) -> Iterator[list[str]]:
    return (study.pick(rng, rng.choice(groups)) for _ in range(size))


def _score(study: Study, groups: Sequence[int], splitters: list[str]) -> Tally:
    tally = new_tally()
    measures = tally[(("node", splitters[-1]),)]
    network = study.network.with_splitters(splitters)
    too_noisy, stress, cost = (measures[name] for name in ("too_noisy", "link_stress", "cost"))
    for members in _sessions(study, groups, study.draws("search"), study.sessions):
        forest = study.route(network, members, study.algorithms[0])
        too_noisy.add(forest is None)
        if forest:
            stress.add(len(forest.all_trees))
            cost.add(forest.total_cost)
    return tally


def _compare(
    study: Study, groups: Sequence[int], chosen: list[str], hubs: list[str], first: int, size: int
) -> Tally:
    tally = new_tally()
    rng = study.draws("unseen", first)
    for members in _sessions(study, groups, rng, size):
        placements = {
            "chosen": chosen,
            "highest-degree": hubs,
            "random": study.pick(rng, len(chosen)),
            "none": [],
        }
        forests = {
            name: study.route(study.network.with_splitters(nodes), members, study.algorithms[0])
            for name, nodes in placements.items()
        }
        for name, forest in forests.items():
            measures = tally[(("placement", name),)]
            stress, cost, saved = (measures[key] for key in ("link_stress", "cost", "trees_saved"))
            if forest and forests["chosen"] and all(forests.values()):
                stress.add(len(forest.all_trees))
                cost.add(forest.total_cost)
                saved.add(len(forest.all_trees) - len(forests["chosen"].all_trees))
            if study.has_reach:
                measures["too_noisy"].add(forest is None)
    return tally
