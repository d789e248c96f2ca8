"""When a lit forest should make way for a fresh one, in the controller and in studies alike."""

from dataclasses import replace

from optical_model.demand import BEST_EFFORT, Demand
from optical_model.light.forest import LightForest
from optical_model.refusals import Reasons, starved


def worth_routing(forest: LightForest, joining: Reasons, waiting: Reasons) -> list[Demand]:
    """What to route afresh, while the old forest is still held. The first that fits counts.

    Those `joining` could not be grafted, and must be served. Those `waiting` are served if they
    can be. Another forest helps only someone who is starved.
    """
    if len(starved(joining)) < len(joining):
        return []
    limits, needed = forest.limits, (*forest.served, *joining)
    groups = dict.fromkeys(((*needed, *starved(waiting)), needed))
    if limits.least_legs > 1 and not joining:  # a forest that protects more is worth having too
        limits = replace(limits, protection=BEST_EFFORT)
    return [Demand(forest.source, names, limits) for names in groups]


def is_worth_moving(old: LightForest, fresh: LightForest) -> bool:
    """Never if someone would lose their protection, whatever the others gain."""
    return fresh.improves_on(old, old.limits.metric) and old.protected <= fresh.protected
