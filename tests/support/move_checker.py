"""Replays moves on forests as JSON. It shares no code with the model, and imports none."""


def slots_of(forest, pairs):
    """Each fibre, direction and slot, as often as it is used."""
    return [
        (link["fibre"], link["from"] if pairs else None, tree["wavelength"] + at)
        for leg in filter(None, (forest, forest.get("backup")))
        for tree in leg["trees"]
        for link in tree["links"]
        for at in range(tree.get("slots", 1))
    ]


def paths_of(leg):
    """The fibres on the way to each destination, found by following the links."""
    paths = {}
    for tree in leg["trees"]:
        reached = {leg["source"]: []}
        for link in tree["links"]:
            reached.setdefault(link["to"], [*reached[link["from"]], link["fibre"]])
        paths |= {name: reached[name] for name in tree["destinations"]}
    return paths


def protected_in(forest):
    working, backup = paths_of(forest), paths_of(forest["backup"]) if "backup" in forest else {}
    return {name for name in backup if name in working and not {*working[name]} & {*backup[name]}}


class Fibres:
    def __init__(self, slots, pairs):
        self._slots, self._pairs, self._lit = slots, pairs, set()

    def light(self, forest):
        for slot in slots_of(forest, self._pairs):
            assert 1 <= slot[2] <= self._slots, f"there is no {slot}"
            assert slot not in self._lit, f"{slot} is used twice"
            self._lit.add(slot)

    def darken(self, forest):
        for slot in slots_of(forest, self._pairs):
            self._lit.remove(slot)

    def move(self, old, new):
        """Make before break."""
        assert (old["source"], old.get("gbps")) == (new["source"], new.get("gbps"))
        assert paths_of(old).keys() <= paths_of(new).keys()
        assert protected_in(old) <= protected_in(new)
        self.light(new)
        self.darken(old)
