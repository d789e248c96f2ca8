"""The algorithms by name, and what each can do."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from optical_model.algorithms import Solution
from optical_model.algorithms.exact import exact, exact_regenerated
from optical_model.algorithms.exact.protected import exact_protected
from optical_model.algorithms.hierarchy import hierarchy
from optical_model.algorithms.hslt import hslt
from optical_model.algorithms.hslt_plus import hslt_plus
from optical_model.algorithms.hslt_plus.protected import hslt_plus_protected
from optical_model.algorithms.hslt_plus.regenerated import hslt_plus_regenerated
from optical_model.algorithms.ksp_ff import ff_ksp, ksp_ff, ksp_ff_hops
from optical_model.algorithms.ksp_regenerated import ksp_hops_regenerated, ksp_regenerated
from optical_model.algorithms.member_only import member_only
from optical_model.algorithms.reroute_to_source import reroute_to_source
from optical_model.assignment.policy import SlotPolicy
from optical_model.errors import InvalidInput
from optical_model.grafting import Legs
from optical_model.request import Request


@dataclass(frozen=True)
class Algorithm:
    """A routing function and what it can do. Put one in `ALGORITHMS` to give it a name.

    Parameters
    ----------
    solve : callable
        Takes a `Request`, and returns a `Solution` or raises `Blocked`.
    reach_limit : bool
        Whether it honours `Request.budgets`: hops, kilometres and noise.
    km_metric : bool
        Whether it can minimise kilometres in place of hops.
    hierarchy : bool
        Whether its light may cross a node twice.
    slow : bool
        Whether it takes milliseconds or more. The controller then runs it in a child process.
    flexible_grid : bool
        Whether its trees can be given modes and runs of slots.
    stored_paths : bool
        Whether it takes `Limits.paths`.
    both_legs : callable, optional
        Chooses both legs of a protected forest, and says if they are proven optimal. Without it,
        `solve` gives the working leg, and the backup grows as a join would.
    slot_policy : callable, optional
        Chooses each tree's wavelength or first slot. `with_slots` sets and explains it.
    regenerated : callable, optional
        Takes the place of `solve` after that has refused, if the network has regenerators. Without
        it, light is regenerated along the routes that `solve` gives. If it is `solve` itself, the
        algorithm is asked only once, and places all regenerators itself.

    Examples
    --------
    >>> ALGORITHMS["hslt"].reach_limit, ALGORITHMS["member-only"].reach_limit
    (True, False)
    """

    solve: Callable[[Request], Solution]
    reach_limit: bool = False
    km_metric: bool = False
    hierarchy: bool = False
    slow: bool = False
    flexible_grid: bool = True
    stored_paths: bool = False
    both_legs: Callable[[Request], tuple[Legs, bool | None]] | None = None
    slot_policy: SlotPolicy | None = None
    regenerated: Callable[[Request], Solution] | None = None

    @cached_property
    def is_plugin(self) -> bool:
        """Whether it is none of the built-in ones. Each of its answers is then checked."""
        return self not in _BUILT_IN

    def with_slots(self, policy: SlotPolicy) -> "Algorithm":
        """The same routes and modes, on wavelengths or slots of your choice.

        Parameters
        ----------
        policy : callable
            It is called as ``policy(free, tree, network)`` for each tree of each leg of a new
            session, and returns one of ``free``. That lists the wavelengths or first slots where
            the `LightTree` fits, lowest first, and is never empty.

        Examples
        --------
        >>> import networkx as nx
        >>> ALGORITHMS["last-fit"] = ALGORITHMS["hslt"].with_slots(lambda free, *_: free[-1])
        >>> line = OpticalNetwork.from_graph(nx.path_graph(3), wavelengths=8)
        >>> route(line, "0", ["2"], "last-fit").trees[0].wavelength
        8
        >>> del ALGORITHMS["last-fit"]
        """
        return replace(self, slot_policy=policy)


ALGORITHMS = {
    "hslt": Algorithm(hslt, reach_limit=True, km_metric=True),
    "member-only": Algorithm(member_only, km_metric=True),
    "reroute-to-source": Algorithm(reroute_to_source, km_metric=True),
    "hslt-plus": Algorithm(
        hslt_plus,
        reach_limit=True,
        km_metric=True,
        slow=True,
        both_legs=hslt_plus_protected,
        regenerated=hslt_plus_regenerated,
    ),
    "hierarchy": Algorithm(hierarchy, reach_limit=True, km_metric=True, hierarchy=True),
    "exact": Algorithm(
        exact,
        reach_limit=True,
        km_metric=True,
        slow=True,
        flexible_grid=False,
        both_legs=exact_protected,
        regenerated=exact_regenerated,
    ),
    "ksp-ff": Algorithm(
        ksp_ff, km_metric=True, slow=True, stored_paths=True, regenerated=ksp_regenerated
    ),
    "ksp-ff-hops": Algorithm(
        ksp_ff_hops, slow=True, stored_paths=True, regenerated=ksp_hops_regenerated
    ),
    "ff-ksp": Algorithm(
        ff_ksp, km_metric=True, slow=True, stored_paths=True, regenerated=ksp_regenerated
    ),
}
_BUILT_IN = frozenset(ALGORITHMS.values())


def find_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise InvalidInput(f"unknown algorithm {name!r}; choose from {', '.join(ALGORITHMS)}")
    if not isinstance(ALGORITHMS[name], Algorithm):
        raise InvalidInput(
            f"ALGORITHMS[{name!r}] must be an Algorithm; wrap a routing function in "
            "Algorithm(...), or give a slot policy to with_slots"
        )
    return ALGORITHMS[name]
