"""What has changed in the live network, so that nobody has to look at all of it."""

from dataclasses import dataclass, field


@dataclass
class News:
    switch_states: list[tuple[str, str]] = field(default_factory=list)  # name, and what it now is
    fibre_states: list[tuple[str, str, str, str]] = field(default_factory=list)  # id, ends, state
    # Dpids with a new name, capabilities or fibres. A fibre more or less changes what a splitter
    # loses, and which of the inventory's entries the fibres beside it are.
    altered: set[int] = field(default_factory=set)
    recabled: set[int] = field(default_factory=set)  # dpids whose host ports may have changed
    usable: set[int] = field(default_factory=set)  # dpids that take new light again
    forgotten: set[int] = field(default_factory=set)
    undrained: bool = False  # whether some fibre takes new light again


class Journal:
    """`layout_version` counts changes of hardware; `version` counts those and every fault."""

    def __init__(self) -> None:
        self.news = News()
        self.version = 0
        self.layout_version = 0

    def changed(self, layout: bool = False) -> None:
        self.version += 1
        self.layout_version += layout

    def altered(self, *dpids: int) -> None:
        self.news.altered.update(dpids)
        self.changed(layout=True)

    def recabled(self, *dpids: int) -> None:
        self.news.recabled.update(dpids)
        self.changed(layout=True)

    def take(self) -> News:
        news, self.news = self.news, News()
        return news
