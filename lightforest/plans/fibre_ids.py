"""Which of a topology's fibres a file means by ids of its own, such as a controller's.

An id means the same fibre in every forest, or two sessions that one cut takes down together would
seem to be apart.
"""

import copy
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from optical_model import InvalidInput, LightForest, OpticalNetwork
from optical_model.legs import legs_in

Json = dict[str, Any]
Ids = dict[tuple[str, frozenset[str]], str]  # the topology's id, by the file's id and its ends
Reader = Callable[[int, Ids], LightForest]  # of the forest with this index, under these ids


def fibres_between(network: OpticalNetwork) -> dict[frozenset[str], list[str]]:
    """The ids between each two nodes, in the order of their numbers."""
    between = defaultdict(list)
    for fibre_id in sorted(network.fibres, key=_numerically):
        fibre = network.fibres[fibre_id]
        between[frozenset((fibre.a, fibre.b))].append(fibre_id)
    return dict(between)


def match_fibres(network: OpticalNetwork, forests: Mapping[int, Json], read: Reader) -> Ids:
    """Parallel fibres are told apart by their lengths, and then by the order of their ports.

    An id for which no fibre is left is not in the result.
    """
    users = defaultdict(list)
    for at, forest in forests.items():
        for link in _links(forest):
            if link.get("fibre"):
                users[link["fibre"], _ends(link)].append(at)
    left = fibres_between(network)
    ids: Ids = {(given, ends): given for given, ends in users if given in left.get(ends, ())}
    for given, ends in ids:
        left[ends].remove(given)
    for key in sorted((key for key in users if key not in ids), key=lambda k: _numerically(k[0])):
        choices = left.get(key[1], [])
        if len(choices) > 1:
            at = min(users[key], key=lambda at: len(list(_links(forests[at]))))
            misfits = [_misfit(forests[at], at, ids | {key: each}, read) for each in choices]
            ids[key] = choices.pop(misfits.index(min(misfits)))
        elif choices:
            ids[key] = choices.pop()
    return ids


def unmatched(forest: Json, ids: Ids) -> Sequence[Json]:
    """Its links whose ids mean no fibre."""
    named = (link for link in _links(forest) if link.get("fibre"))
    return [link for link in named if (link["fibre"], _ends(link)) not in ids]


def with_ids(forest: Json, ids: Ids) -> Json:
    """The forest itself, if they change nothing."""
    changed = {
        given: new
        for link in _links(forest)
        if (new := ids.get((given := link.get("fibre", ""), _ends(link)), given)) != given
    }
    if not changed:
        return forest
    forest = copy.deepcopy(forest)
    for link in _links(forest):
        link.update({k: changed[link[k]] for k in ("fibre", "feed") if link.get(k) in changed})
    return forest


def _misfit(stated: Json, at: int, ids: Ids, read: Reader) -> float:
    """By how many kilometres the forest's paths would differ from what the file says."""
    try:
        forest = read(at, ids)
    except InvalidInput:
        return math.inf
    total = 0.0
    for leg, document in zip(forest.legs, legs_in(stated).values(), strict=True):
        for name, reach in leg.reach().items():
            said = (document.get("reach") or {}).get(name)
            km = said.get("km") if isinstance(said, dict) else None
            if isinstance(km, int | float) and reach.km is not None:
                total += abs(km - reach.km)
    return round(total, 2)


def _links(forest: Json) -> Iterator[Json]:
    for leg in legs_in(forest).values():
        for tree in leg["trees"]:
            yield from tree["links"]


def _ends(link: Json) -> frozenset[str]:
    return frozenset((link["from"], link["to"]))


def _numerically(fibre_id: str) -> list[tuple[int, str]]:
    """So that port 10 comes after port 9."""
    return [(len(part), part) for part in re.split(r"([0-9]+)", fibre_id)]
