"""The rows of a plan's tables. No cell is like "1-4", which a spreadsheet would take for a date."""

from collections.abc import Iterator, Sequence

from lightforest.plans.entries import Entry
from lightforest.plans.fibre_ids import fibres_between
from optical_model import LightForest, LightTree, OpticalNetwork, Plan
from optical_model.planning.outages import Outages

Row = dict[str, object]  # a column that it lacks is blank

_CUT = ("sessions", "dark_if_cut", "dark_after_restoration")
SESSIONS = (
    *("demand", "name", "status", "source", "destination", "leg", "route", "parallel_fibres"),
    *("wavelength", "slots", "mode", "gbps", "regenerators", "hops", "km", "gsnr_db"),
    *("margin_db", "group", "reason"),
)
LINKS = (
    "number",
    "a",
    "b",
    "fibre",
    "km",
    "risks",
    "capacity",
    "load_a_to_b",
    "load_b_to_a",
    *_CUT,
)
RISKS = ("number", "risk", "links", "fibres", "load", *_CUT)
_LEGS = (("working", "group"), ("backup", "backup_group"))
_THEN = " > "


def session_rows(network: OpticalNetwork, entries: Sequence[Entry], plan: Plan) -> Iterator[Row]:
    """One for each receiver and leg, and one for each receiver that has no light."""
    parallel = _parallel_names(network)
    for at, (entry, forest) in enumerate(zip(entries, plan.forests, strict=True)):
        demand = entry.demand
        who: Row = {"demand": at + 1, "name": entry.name, "source": demand.source}
        who["gbps"] = forest.gbps if forest else demand.limits.gbps
        legs = [_arrivals(leg, parallel) for leg in forest.legs] if forest else []
        for name in demand.destinations:
            row = who | {"destination": name, "group": entry.fields.get("group")}
            if forest is None:
                yield row | {"status": "unserved", "reason": plan.unserved[at]}
            elif name not in forest.served:
                yield row | {"status": "dark", "reason": "the existing session has no light to it"}
            else:
                row["status"] = "existing" if entry.kept else "new"
                if name in forest.unprotected:
                    row["reason"] = f"unprotected: {forest.unprotected_reasons[name]}"
                for arrivals, (leg, group) in zip(legs, _LEGS, strict=False):
                    if name in arrivals:
                        yield row | arrivals[name] | {"leg": leg, "group": entry.fields.get(group)}
        if not demand.destinations:
            reason = "it has no receiver at another node"
            yield who | {"status": "idle", "group": entry.fields.get("group"), "reason": reason}


def link_rows(network: OpticalNetwork, outages: Outages) -> Iterator[Row]:
    between = fibres_between(network)
    for number, fibre in enumerate(outages.network.fibres.values(), 1):
        yield {
            "number": number,
            "a": fibre.a,
            "b": fibre.b,
            "fibre": between[frozenset((fibre.a, fibre.b))].index(fibre.id) + 1,
            "km": _rounded(fibre.km, 3),
            "risks": ", ".join(fibre.risks),
            "capacity": fibre.wavelengths,
            "load_a_to_b": outages.loads[fibre.id, fibre.a],
            "load_b_to_a": outages.loads[fibre.id, fibre.b],
            **dict(zip(_CUT, outages.of([fibre.id]), strict=True)),
        }


def risk_rows(network: OpticalNetwork, outages: Outages) -> Iterator[Row]:
    parallel, every = _parallel_names(network), network.fibres.values()
    for number, risk in enumerate(sorted({risk for each in every for risk in each.risks}), 1):
        fibres = [each for each in every if risk in each.risks]
        yield {
            "number": number,
            "risk": risk,
            "links": ", ".join(parallel.get(each.id, f"{each.a} to {each.b}") for each in fibres),
            "fibres": len(fibres),
            "load": sum(outages.loads[each.id, end] for each in fibres for end in (each.a, each.b)),
            **dict(zip(_CUT, outages.of([each.id for each in fibres]), strict=True)),
        }


def _arrivals(leg: LightForest, parallel: dict[str, str]) -> dict[str, Row]:
    """How one leg's light comes to each of its receivers."""
    routes, reaches = leg.routes(), leg.reach()
    rows = {}
    chains: list[list[LightTree]] = []  # for each tree, those from the source to it
    for tree in leg.trees:
        chains.append(chain := [tree] if tree.parent is None else [*chains[tree.parent], tree])
        for name in tree.destinations:
            route, reach = routes[name], reaches[name]
            fibres = (parallel[link.fibre] for link in route if link.fibre in parallel)
            rows[name] = {
                "route": _THEN.join([leg.source, *(link.head for link in route)]),
                "parallel_fibres": ", ".join(fibres),
                "wavelength": _in_turn([each.wavelength for each in chain]),
                "slots": _in_turn([each.slots for each in chain]),
                "mode": _in_turn([each.mode for each in chain if each.mode]),
                "regenerators": _THEN.join(each.root for each in chain[1:]),
                "hops": reach.hops,
                "km": _rounded(reach.km, 3),
                "gsnr_db": _rounded(reach.gsnr_db, 2),
                "margin_db": _rounded(reach.margin_db, 2),
            }
    return rows


def _parallel_names(network: OpticalNetwork) -> dict[str, str]:
    """Such as "a to b #2", for each fibre that has another beside it."""
    return {
        each: f"{network.fibres[each].a} to {network.fibres[each].b} #{number}"
        for ids in fibres_between(network).values()
        if len(ids) > 1
        for number, each in enumerate(ids, 1)
    }


def _in_turn(values: Sequence[object]) -> object:
    """A value for each stretch between regenerators. A single number stays a number."""
    return values[0] if len(values) == 1 else _THEN.join(map(str, values))


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
