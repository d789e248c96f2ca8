"""The sessions of a plan, old and new, in the order in which its file lists them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from optical_model import Demand, LightForest, OpticalNetwork, Plan, plan_demands
from topology_discovery import DemandList


class Entry(NamedTuple):
    fields: dict[str, Any]  # as the plan's JSON has them, with a `forest` only if that is kept
    demand: Demand
    kept: LightForest | None = None
    is_old: bool = False  # whether it comes from an earlier plan, served or not

    @property
    def name(self) -> str | None:
        """A controller's session has only its id."""
        return self.fields.get("name") or self.fields.get("id")


def entries_of(listed: DemandList) -> list[Entry]:
    return [
        Entry({"name": name, **body} if name else body, demand)
        for name, body, demand in zip(listed.names, listed.bodies, listed.demands, strict=True)
    ]


def plan_entries(network: OpticalNetwork, entries: Sequence[Entry], **options: Any) -> Plan:
    """As `plan_demands`, with a forest or None in each entry's own place."""
    kept = {at: entry.kept for at, entry in enumerate(entries) if entry.kept}
    # The new go first, so that a refusal numbers them as their file does.
    waiting = sorted(
        set(range(len(entries))) - kept.keys(), key=lambda at: (entries[at].is_old, at)
    )
    demands = [entries[at].demand for at in waiting]
    plan = plan_demands(network, demands, existing=kept.values(), **options)
    places = [*kept, *waiting]
    forests = dict(zip(places, plan.forests, strict=True))
    return replace(
        plan,
        forests=tuple(forests[at] for at in range(len(entries))),
        unserved=dict(sorted((places[at], why) for at, why in plan.unserved.items())),
    )
