"""Which of the sessions that lack a wavelength could use one that has come free.

On a flexible grid read slot for wavelength: a run that has come free has a slot that has. Slots
that were free only in turns never count as tried together, since `_one_stuck` forgets the taken.

This follows one wavelength at a time. Ways that change wavelength are for `RegeneratedWays`.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice
from operator import or_

from controller_app.core.sessions.hold_down import HoldDown
from controller_app.core.sessions.islands import islands
from controller_app.core.sessions.regenerated_ways import RegeneratedWays
from controller_app.core.sessions.session import Session
from controller_app.core.sessions.table import SessionTable, Starved
from optical_model import Channel, OpticalNetwork
from optical_model.plant import Lane
from optical_model.spectrum.masks import each_wavelength


class Waiting:
    """The work grows with the network and with the sessions that gain, not with those that wait."""

    def __init__(
        self,
        sessions: SessionTable,
        starved: Starved,
        hold_down: HoldDown,
        network: Callable[[], OpticalNetwork],
    ) -> None:
        self._sessions = sessions
        self._starved = starved
        self._hold_down = hold_down
        self._network = network
        self._tried: dict[Lane, int] = {}  # by lane: wavelengths that are known to help nobody
        self._regenerated = RegeneratedWays(sessions, starved, network)
        self._asked: set[str] = set()  # since any channel came free
        self._channels_freed = False
        self._round: Iterator[str | None] | None = None  # of contenders, where a batch left it

    @property
    def due(self) -> bool:
        return self._channels_freed or self._round is not None

    def channels_freed(self) -> None:
        self._channels_freed |= bool(self._starved.ids)
        self._asked.clear()

    def note(self, session: Session) -> None:
        """A session has just been fitted to the channels that are free."""
        if not self._starved.members(session):
            return
        if self._starved.ids:
            self._one_stuck()
        else:
            self.all_stuck()

    def all_stuck(self) -> None:
        """Every waiting session has been tried, or will be, on the channels that are free now."""
        self._tried = self._free()
        self._regenerated.all_stuck()

    def _one_stuck(self) -> None:
        """A session was tried, and knows nothing of the channels that are taken just now."""
        self._tried = {lane: mask & self._tried.get(lane, 0) for lane, mask in self._free().items()}
        self._regenerated.one_stuck()

    def contenders(self) -> Iterator[str | None]:
        """The sessions to refit, each before the next is asked for. None only marks progress."""
        if self._channels_freed and self._round is None:
            self._channels_freed = False
            self._round = self._new_round()
        # Not `yield from`, which would close it when a batch is full.
        for session_id in self._round or ():  # noqa: UP028
            yield session_id
        self._round = None

    def _new_round(self) -> Iterator[str | None]:
        masks = ((mask, self._tried.get(lane, 0)) for lane, mask in self._free().items())
        untried = (mask & ~tried for mask, tried in masks if mask != tried)  # few have changed
        for wavelength in each_wavelength(reduce(or_, untried, 0)):
            yield from self._contenders_for(wavelength)
            yield None
        yield from self._regenerated.contenders(but=self._asked)

    def _contenders_for(self, wavelength: int) -> Iterator[str]:
        # A refit tries all that is free, so a session is not asked again for each slot of a run.
        asked = self._asked
        free = None
        while self._starved.ids and free != self._network().occupancy.free:
            free = self._network().occupancy.free.copy()
            bit = 1 << wavelength
            for lane, mask in self._free().items():
                self._tried[lane] = self._tried.get(lane, 0) & ~bit | mask & bit
            for session_id in self._within_reach(wavelength, asked):
                asked.add(session_id)
                yield session_id
                if self._network().occupancy.free != free:  # the rest may have lost their chance
                    break

    def _within_reach(self, wavelength: int, asked: set[str]) -> list[str]:
        """Those whose light the wavelength could carry to a member; one of each that are alike."""
        sessions, starved, network = self._sessions, self._starved, self._network()
        island = islands(network, 1 << wavelength)
        found: set[str] = set()
        holders = set()
        # A session that holds the wavelength can graft from its tree, but not cross it again.
        for fibre in network.fibres.values():
            for sender in (fibre.a, fibre.b):
                channel = Channel(network.grid.lane(fibre.id, sender), wavelength)
                holder = str(network.occupancy.holder(channel))
                is_lit = holder in starved.ids and channel not in self._hold_down.of(holder)
                if is_lit and holder not in asked:
                    holders.add(holder)
                    near = island[fibre.a], island[fibre.b]
                    if any(island[name] in near for name in starved.members(sessions[holder])):
                        found.add(holder)
        passed_over = asked | holders
        for member, groups in starved.by_member.items():
            for (source, _), ids in groups.items():
                if island[source] == island[member]:
                    found.update(islice((each for each in ids if each not in passed_over), 1))
        return sessions.oldest_first(found)

    def _free(self) -> dict[Lane, int]:
        network = self._network()
        free = network.occupancy.free
        return {lane: free[spectrum.arcs[0]] for lane, spectrum in network.plant.lanes.items()}
