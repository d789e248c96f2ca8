"""The signal quality at each destination of a forest."""

import math
from dataclasses import replace

from optical_model.forest import LightForest
from optical_model.graph import arc
from optical_model.request import Request


def measured(request: Request, forest: LightForest) -> LightForest:
    """The forest with its `gsnr_db` and the request's threshold. All its fibres must exist."""
    network = request.network
    nodes, fibres, noise = network.graph.node_index, network.graph.fibre_index, network.noise
    found = {}
    for tree in forest.trees:
        after: dict[str | None, float] = {None: 0.0}
        for tail, head, fibre, feed, tap, _ in tree.links:
            weight = after[fibre] = (
                after[feed] + noise[arc(nodes[tail], nodes[head], fibres[fibre])]
            )
            if tap and weight < math.inf:
                found[head] = network.optics.gsnr_db(weight)
    return replace(forest, gsnr_db=found, min_gsnr_db=request.min_gsnr_db)
