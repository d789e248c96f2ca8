"""Link stress, destinations in the first tree and cost, on an empty network."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

from lightforest.studies.execution import Row, Tally, gather, new_tally
from lightforest.studies.study import Study
from optical_model import route


def forest_study(
    study: Study, groups: Sequence[int], splitter_counts: Sequence[int], executor: Executor
) -> list[Row]:
    """Members and MC nodes are drawn afresh for each session, which every algorithm then routes."""
    study = study.unlimited()
    tasks = (
        partial(_batch, study, group, splitters, first, size)
        for group in groups
        for splitters in splitter_counts
        for first, size in study.batches()
    )
    return gather(
        executor, tasks, len(groups) * len(splitter_counts) * study.batch_count, "forests"
    )


def _batch(study: Study, group: int, splitters: int, first: int, size: int) -> Tally:
    rng = study.draws("forests", group, splitters, first)
    tally = new_tally()
    point = (("group_size", group), ("splitters", splitters), ("sessions", study.sessions))
    for _ in range(size):
        source, *destinations = study.pick(rng, group)
        network = study.network.with_splitters(study.pick(rng, splitters))
        for algorithm in study.algorithms:
            forest = route(network, source, destinations, algorithm)
            measures = tally[(*point, ("algorithm", algorithm))]
            measures["link_stress"].add(forest.link_stress)
            measures["first_tree_destinations"].add(len(forest.trees[0].destinations))
            measures["cost"].add(forest.cost)
    return tally
