"""Link stress, destinations in the first tree and cost, on an empty network."""

from collections.abc import Sequence
from functools import partial

from lightforest.simulation.points import Row
from lightforest.simulation.tasks import Runner
from lightforest.studies.study import Study
from lightforest.studies.tallies import Tally, gather, new_tally

_MEASURES = ("link_stress", "first_tree_destinations", "cost")


def forest_study(
    study: Study, groups: Sequence[int], splitter_counts: Sequence[int], runner: Runner
) -> list[Row]:
    """Members and MC nodes are drawn afresh for each session, which every algorithm then routes.

    Under a threshold or on a flexible grid, `too_noisy` is the share that cannot be lit. The means
    are of the rest. With protection they are of both legs, and `unprotected` is the share of
    destinations that have one path or whose session is refused.
    """
    study = study.unlimited()
    tasks = (
        partial(_batch, study, group, splitters, first, size)
        for group in groups
        for splitters in splitter_counts
        for first, size in study.batches()
    )
    return gather(runner, tasks, len(groups) * len(splitter_counts) * study.batch_count, "forests")


def _batch(study: Study, group: int, splitters: int, first: int, size: int) -> Tally:
    rng = study.draws("forests", group, splitters, first)
    tally = new_tally()
    point = (("group_size", group), ("splitters", splitters), ("sessions", study.sessions))
    for _ in range(size):
        members = study.pick(rng, group)
        network = study.network.with_splitters(study.pick(rng, splitters))
        gbps = study.rate(rng)
        for algorithm in study.algorithms:
            forest = study.route(network, members, algorithm, gbps)
            measures = tally[(*point, ("algorithm", algorithm))]
            stress, first_tree, cost = (measures[name] for name in _MEASURES)
            if forest:
                stress.add(len(forest.all_trees))
                first_tree.add(len(forest.trees[0].destinations))
                cost.add(forest.total_cost)
            if network.grid.flexible:
                spectrum = measures["spectrum"]
                if forest:
                    spectrum.add(sum(leg.spectrum for leg in forest.legs))
            if network.plant.sites:
                regenerators = measures["regenerators"]
                if forest:
                    regenerators.add(len(forest.pool_channels))
            if study.limits.protection:
                lacking = len(forest.unprotected) / (group - 1) if forest else 1
                measures["unprotected"].add(lacking)
            elif study.has_reach:
                measures["too_noisy"].add(forest is None)
    return tally
