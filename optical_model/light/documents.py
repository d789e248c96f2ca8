"""The parts of a forest as JSON values."""

from collections import Counter
from typing import Any

from optical_model.light.tree import MS_PER_KM, LightTree, Reach

_LOWEST_N = -288  # slot 1 begins at 191.3 THz


def tree_document(tree: LightTree, hierarchy: bool) -> dict[str, Any]:
    links: list[dict[str, Any]] = [
        {"from": link.tail, "to": link.head, "fibre": link.fibre} for link in tree.links
    ]
    if hierarchy:
        inputs = Counter(link.head for link in tree.links)
        for link, document in zip(tree.links, links, strict=True):
            document["feed"] = link.feed
            if link.tap and inputs[link.head] > 1:
                document["tap"] = True
    return {
        "wavelength": tree.wavelength,
        **_run_document(tree),
        **({} if tree.parent is None else {"root": tree.root, "parent": tree.parent}),
        "destinations": tree.destinations,
        "links": links,
    }


def reach_document(reach: Reach) -> dict[str, float | None]:
    hops, km = reach
    quality = {"gsnr_db": reach.gsnr_db, "margin_db": reach.margin_db}
    return {
        "hops": hops,
        "km": None if km is None else round(km, 3),
        "delay_ms": None if km is None else round(km * MS_PER_KM, 3),
        **({} if reach.skew_ms is None else {"skew_ms": round(reach.skew_ms, 3)}),
        **{key: round(value, 2) for key, value in quality.items() if value is not None},
    }


def _run_document(tree: LightTree) -> dict[str, Any]:
    """G.694.1 puts the centre at 193.1 THz + n × 6.25 GHz, and makes the width m × 12.5 GHz."""
    if tree.mode is None:
        return {}
    n = _LOWEST_N + 2 * (tree.wavelength - 1) + tree.slots
    return {"slots": tree.slots, "mode": tree.mode, "n": n, "m": tree.slots}
