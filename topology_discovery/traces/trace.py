"""A trace, the rules for its values, and how it is written."""

import csv
import math
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from optical_model import InvalidInput
from optical_model.plant.names import names_in
from optical_model.plant.transceivers import MAX_GBPS
from optical_model.quantities import real
from topology_discovery.demands.volumes import LEAST_GBPS
from topology_discovery.traces import names

COLUMNS = ("time", "duration", "source", "destinations", "gbps")


class Arrival(NamedTuple):
    """One request of a `Trace`.

    Attributes
    ----------
    time
        When it comes, from 0, in any unit.
    duration
        How long its session lasts, in the same unit. With ``math.inf`` it never ends.
    source
        The name of the node that sends.
    destinations
        The names of the nodes that receive.
    gbps
        Its bit rate, or None for the default. It counts only on a flexible grid.
    """

    time: float
    duration: float
    source: str
    destinations: tuple[str, ...]
    gbps: float | None = None


@dataclass(frozen=True)
class Trace:
    """Requests to replay. A session that ends at or before a request's time is released first.

    Attributes
    ----------
    arrivals
        The requests in order of time. Those that come at the same time keep the order given.
    notices
        Sentences that say how the file was understood, and what in it is not honoured.

    Raises
    ------
    InvalidInput
        If an arrival has a value that no request can have.

    Examples
    --------
    >>> trace = Trace([Arrival(2.5, 1, "s1", ("s3",)), Arrival(0, 4, "s1", ("s2", "s3"))])
    >>> [arrival.time for arrival in trace.arrivals]
    [0.0, 2.5]
    """

    arrivals: tuple[Arrival, ...]
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        arrivals = []
        for index, given in enumerate(self.arrivals):
            try:
                arrivals.append(checked(given))
            except InvalidInput as error:
                raise InvalidInput(f"arrivals[{index}]: {error}") from None
        arrivals.sort(key=attrgetter("time"))
        object.__setattr__(self, "arrivals", tuple(arrivals))
        object.__setattr__(self, "notices", tuple(self.notices))

    def save(self, path: str | Path) -> None:
        """Write the trace as CSV, which `load_trace` reads back exactly.

        Parameters
        ----------
        path
            The file. One that exists is replaced.

        Examples
        --------
        >>> Trace([Arrival(0, 4, "s1", ("s2", "s3"), 100)]).save("trace.csv")
        >>> from pathlib import Path
        >>> print(Path("trace.csv").read_text(), end="")
        time,duration,source,destinations,gbps
        0.0,4.0,s1,s2 s3,100.0
        """
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS)
            writer.writerows(map(cells, self.arrivals))


def cells(arrival: Arrival) -> list[Any]:
    """Its values under `COLUMNS`, for `csv.writer`, which keeps every bit of a float."""
    time, duration, source, destinations, gbps = arrival
    listed = " ".join(map(names.in_a_list, destinations))
    rate = None if gbps is None else float(gbps)
    return [float(time), float(duration), names.alone(source), listed, rate]


def checked(given: Any) -> Arrival:
    """With Python's own floats and names. Raises InvalidInput."""
    arrival = given if _is_plain(given) else _plain(given)
    time, duration, source, destinations, gbps = arrival
    if not 0 <= time < math.inf:
        raise InvalidInput(f"the time must be a finite number from 0, not {time:g}")
    if not duration >= 0:
        raise InvalidInput(f"the duration must be 0 or more, not {duration:g}")
    if not source or not destinations or "" in destinations:
        raise InvalidInput("a request needs a source and a destination, each a node's name")
    if source in destinations:
        raise InvalidInput(f"the source {source!r} is among its own destinations")
    if len(destinations) > 1 and len(set(destinations)) < len(destinations):
        twice = next(each for each in destinations if destinations.count(each) > 1)
        raise InvalidInput(f"the destination {twice!r} is named twice")
    if gbps is not None and not LEAST_GBPS <= gbps <= MAX_GBPS:
        raise InvalidInput(f"gbps must be from {LEAST_GBPS} to {MAX_GBPS}, not {gbps:g}")
    return arrival


def _is_plain(given: Any) -> bool:
    """Nearly all are, and a long trace should not be copied."""
    if type(given) is not Arrival:
        return False
    time, duration, source, destinations, gbps = given
    return (
        type(time) is type(duration) is float
        and (gbps is None or type(gbps) is float)
        and type(destinations) is tuple
        and {type(source), *map(type, destinations)} == {str}
    )


def _plain(given: Any) -> Arrival:
    try:
        time, duration, source, destinations, gbps = Arrival(*given)
    except TypeError:
        raise InvalidInput(f"it must be an Arrival, not {given!r:.60}") from None
    if not isinstance(source, str) and hasattr(source, "__len__"):
        raise InvalidInput(f"the source must be one node's name, not {source!r:.60}")
    return Arrival(
        float(real(time, "the time")),
        float(real(duration, "the duration")),
        "" if source is None else str(source),
        () if destinations is None else tuple(names_in(destinations)),
        None if gbps is None else float(real(gbps, "gbps")),
    )
