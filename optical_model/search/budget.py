"""Reach limits. Each is a budget that light spends along its path from the source."""

from collections.abc import Sequence
from typing import NamedTuple

from optical_model.plant.graph import Step, arc

Spent = tuple[float, ...]  # one figure for each budget of a request


class Budget(NamedTuple):
    limit: float
    costs: Sequence[float]  # by `arc`, since the two directions of a fibre may differ


def nothing_spent(budgets: Sequence[Budget]) -> Spent:
    return (0.0,) * len(budgets)


def spend(budgets: Sequence[Budget], spent: Spent, step: Step) -> Spent:
    """What light has spent after one more step."""
    index = arc(*step)
    return tuple(before + each.costs[index] for before, each in zip(spent, budgets, strict=True))


def within(budgets: Sequence[Budget], spent: Spent) -> bool:
    return all(amount <= each.limit for amount, each in zip(spent, budgets, strict=True))
