"""Who can reach whom through a set of sites. Sets of nodes are bit masks."""

from optical_model.spectrum.masks import lowest, mask_of, members


class Reachability:
    """`reach` has, for each node, the nodes that its light gets to without a regenerator."""

    def __init__(self, reach: list[int]) -> None:
        nodes = range(len(reach))
        self._forward = reach
        self._backward = [mask_of(a for a in nodes if reach[a] >> b & 1) for b in nodes]
        self.possible = _through(reach, mask_of(nodes))  # if every node were a site
        self._possible_backward = _through(self._backward, mask_of(nodes))

    def cuts(self, sites: int) -> set[int]:
        """Sets without a site, of which each must have one. There are none if these sites suffice.

        Each is where light must be regenerated on its way out of all that some node reaches now,
        or on its way into all that reach some node.
        """
        found = _cuts(self._forward, self._backward, self.possible, sites)
        return found and found | _cuts(
            self._backward, self._forward, self._possible_backward, sites
        )


def _through(reach: list[int], sites: int) -> list[int]:
    """For each node, all that it reaches with regenerators at these sites."""
    found: list[int] = []
    for root, lit in enumerate(reach):
        done = 1 << root
        while waiting := lit & sites & ~done:
            site = lowest(waiting)
            is_known = site < root
            lit |= found[site] if is_known else reach[site]
            done |= found[site] if is_known else 1 << site
        found.append(lit)
    return found


def _cuts(forward: list[int], backward: list[int], possible: list[int], sites: int) -> set[int]:
    found = set()
    for lit, wanted in set(zip(_through(forward, sites), possible, strict=True)):
        dark = wanted & ~lit
        while dark:
            leading_there = _upstream(backward, lowest(dark), lit)
            found.add(leading_there & lit)
            dark &= ~leading_there
    return found


def _upstream(backward: list[int], node: int, lit: int) -> int:
    """The nodes from which light could get to this one, if all but the `lit` were sites."""
    found, fresh = 0, 1 << node
    while fresh:
        found |= fresh
        feeding = 0
        for each in members(fresh & ~lit):
            feeding |= backward[each]
        fresh = feeding & ~found
    return found
