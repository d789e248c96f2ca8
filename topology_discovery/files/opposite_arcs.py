"""From links as a file lists them to fibres: two opposite arcs are one."""

from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

from optical_model import LineQuality
from topology_discovery.files.risks import pooled

Ends = tuple[str, str]


class Listed(NamedTuple):
    ends: Ends
    directed: bool | None  # None if the file does not say
    km: float | None
    wavelengths: int | None
    there: LineQuality | None  # from the end that is named first
    back: LineQuality | None
    risks: tuple[str, ...]


def fibres_of(links: list[Listed], names: dict[str, str], notices: list[str]) -> list[Listed]:
    unsaid = _listed_both_ways([each for each in links if each.directed is None], notices)
    edges: list[Listed] = []
    arcs: defaultdict[Ends, list[Listed]] = defaultdict(list)
    for link in links:
        is_arc = unsaid if link.directed is None else link.directed
        (arcs[link.ends] if is_arc else edges).append(link)
    unequal = []
    for a, b in list(arcs):
        if (a, b) not in arcs:  # it was the way back of another
            continue
        there, back = (sorted(arcs.pop(ends, ()), key=_likeness) for ends in ((a, b), (b, a)))
        for out, home in zip_longest(there, back):
            edges.append(_joined(out, home) if out and home else out or home)
            if out and home and _differ(out.km, home.km):
                low, high = sorted((_by_km(out), _by_km(home)))
                unequal.append(
                    f"{names[a]} to {names[b]} is {low:g} km one way and {high:g} km the other"
                )
    if unequal:
        more = f", and {len(unequal) - 1} more differ" if len(unequal) > 1 else ""
        notices.append(f"{unequal[0]}{more}; kept the longer")
    return edges


def _listed_both_ways(links: list[Listed], notices: list[str]) -> bool:
    """Whether most pairs of nodes have a link each way, and those are not plainly two fibres."""
    km = {each.ends: each.km for each in links}
    both = [(a, b) for a, b in km if a < b and (b, a) in km]
    if not both:
        return False
    most = 2 * len(both) > len(km) - len(both)
    if most and (len(both) > 2 or not all(_differ(km[a, b], km[b, a]) for a, b in both)):
        notices.append(
            "links are listed both ways, so each two are one fibre; set 'directed' to say"
        )
        return True
    notices.append(
        f"{' and '.join(both[0])} are linked both ways, which was read as parallel fibres; "
        "set 'directed' to say"
    )
    return False


def _joined(out: Listed, home: Listed) -> Listed:
    return out._replace(
        km=max((each.km for each in (out, home) if each.km is not None), default=None),
        wavelengths=min(filter(None, (out.wavelengths, home.wavelengths)), default=None),
        there=out.there or home.back,
        back=home.there or out.back,
        risks=pooled(out.risks, home.risks),
    )


def _differ(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and abs(one - other) > 0.01 * max(one, other)


def _likeness(link: Listed) -> tuple[float, tuple[str, ...]]:
    """Sorts the two directions of each of several parallel fibres into the same place."""
    return _by_km(link), link.risks


def _by_km(link: Listed) -> float:
    return link.km or 0.0
