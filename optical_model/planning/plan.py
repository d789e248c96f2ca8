"""What the planner returns."""

from dataclasses import dataclass

from optical_model.light.forest import LightForest


@dataclass(frozen=True)
class Plan:
    """What `plan_demands` found.

    Attributes
    ----------
    forests
        Any existing forests, and then one for each demand, in order. An unserved demand has None.
    unserved
        The reason for each unserved demand, by its index in `forests`.
    wavelengths
        The highest wavelength in use, or on a flexible grid the last slot. What was lit on the
        network before counts too.
    lower_bound
        No plan can have fewer wavelengths and serve every demand that could be served alone,
        unless it moves what was lit.
    bound_reason
        A sentence that says where the lower bound comes from.
    interrupted
        Whether Ctrl-C ended the search.
    """

    forests: tuple[LightForest | None, ...]
    unserved: dict[int, str]
    wavelengths: int
    lower_bound: int
    bound_reason: str
    interrupted: bool = False

    @property
    def channels(self) -> int:
        """The sum of its forests' `LightForest.total_cost`."""
        return sum(forest.total_cost for forest in self.forests if forest)

    @property
    def proven(self) -> bool:
        """Whether it serves all, and no plan could do so with fewer wavelengths."""
        return not self.unserved and self.wavelengths == self.lower_bound

    def _repr_html_(self) -> str:
        from optical_model.planning.summary import plan_html

        return plan_html(self.forests, self.unserved, self.wavelengths, self.lower_bound)
