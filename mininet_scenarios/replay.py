"""A trace's requests, one after another, through a lab's controller."""

import csv
import heapq
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from controller_app.client import ApiError, Client, Session, Unreachable
from mininet_scenarios.probes import Delivery
from mininet_scenarios.requirements import LabError
from optical_model import InvalidInput, OpticalNetwork
from optical_model.quantities import plain
from optical_model.refusals import main_cause
from topology_discovery import Arrival, Topology, Trace, load_trace
from topology_discovery.traces import COLUMNS, PACKET_COLUMNS, VERDICT_COLUMNS, cells

log = logging.getLogger("lightforest")

SHORT_REST = 0.001  # seconds of hold-down, for a lab that does nothing but replay
_LONG_WAIT = 30  # seconds in all, past which the user is told how to save them

Row = dict[str, Any]
Counter = Callable[[Session], Mapping[str, Delivery]]


def trace_for(
    trace: Trace | str | Path,
    network: OpticalNetwork,
    topology: Topology | None,
    request_log: str | Path | None,
) -> Trace:
    """Checked against the network, so that a replay does not fail half-way."""
    if isinstance(trace, Trace):
        for arrival in trace.arrivals:
            network.require(arrival.source, *arrival.destinations)
        return trace
    if not isinstance(trace, str | Path):
        raise InvalidInput(f"the trace must be a Trace or a file's path, not {trace!r:.60}")
    loaded = load_trace(trace, network, topology)
    if request_log and Path(request_log).exists() and Path(request_log).samefile(trace):
        raise InvalidInput(f"the request log would replace the trace {trace}; name another file")
    for notice in loaded.notices:
        log.warning("%s: %s", trace, notice)
    return loaded


class Replay:
    """A context manager, which ends the sessions that it still has when it is left.

    The controller routes around channels in hold-down, which a simulation does not have. So after
    a release, the next request waits for `rest` seconds, the controller's `channel_rest`.
    """

    def __init__(
        self,
        client: Client,
        network: OpticalNetwork,
        rest: float,
        options: Mapping[str, object],
        count_packets: Counter | None,
    ) -> None:
        self._client = client
        self._network = network
        self._rest = rest
        self._count_packets = count_packets
        # A session that regrooms would move to slots that no simulation gives it.
        given = {name: plain(value) for name, value in options.items() if value is not None}
        self._options: dict[str, Any] = {"regroom": False} | given
        self._options["algorithm"] = self._algorithm()
        self._lit: list[tuple[float, str]] = []  # a heap of each session's end and id

    def __enter__(self) -> "Replay":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # If the controller is why the replay failed, that first error is the one to report.
        with suppress(*(ApiError, Unreachable) if failure else ()):
            self._release(until=float("inf"))

    def rows(self, trace: Trace) -> Iterator[Row]:
        self._warn_of_long_waits(len(trace.arrivals))
        self._warn_of_differences()
        for number, arrival in enumerate(trace.arrivals, 1):
            released = self._release(until=arrival.time)
            if released or number == 1:  # the lab may have freed channels just before the replay
                time.sleep(self._rest)
            try:
                verdict = self._request(arrival)
            except ApiError as error:
                kind = InvalidInput if error.status == 422 else LabError
                raise kind(f"request {number}, at time {arrival.time:g}: {error}") from error
            yield {**arrival._asdict(), "algorithm": self._options["algorithm"], **verdict}

    def _algorithm(self) -> str:
        """Its name, which may be the controller's default. This checks the other options too."""
        try:
            empty = self._client.plan(next(iter(self._network.nodes)), [], **self._options)
        except ApiError as error:
            raise (InvalidInput if error.status == 422 else LabError)(str(error)) from error
        return empty["algorithm"]

    def _release(self, until: float) -> bool:
        """Returns whether any session has ended by then."""
        before = len(self._lit)
        while self._lit and self._lit[0][0] <= until:
            self._client.delete(heapq.heappop(self._lit)[1])
        return len(self._lit) < before

    def _request(self, arrival: Arrival) -> Row:
        options = self._options
        if arrival.gbps is not None and self._network.grid.flexible:
            options = options | {"gbps": arrival.gbps}
        try:
            session = self._client.create(arrival.source, arrival.destinations, **options)
        except ApiError as error:
            if not (causes := error.problem.get("causes")):
                raise
            return {
                "blocked": 1,
                "cause": main_cause(causes.values()),
                "forest": None,
                **self._packets(None),
            }
        heapq.heappush(self._lit, (arrival.time + arrival.duration, session["id"]))
        return {"blocked": 0, "cause": "", "forest": session["forest"], **self._packets(session)}

    def _packets(self, session: Session | None) -> dict[str, int]:
        if not self._count_packets:
            return {}
        if not session:
            return dict.fromkeys(PACKET_COLUMNS, 0)
        return packet_counts(self._count_packets(session), session["destinations"])

    def _warn_of_differences(self) -> None:
        """Of what may give other results than a simulation does."""
        if self._options.get("protection") == "best-effort":
            log.warning(
                "the controller adds second legs to best-effort sessions as channels come free, "
                "so the results may differ from a simulation's"
            )
        if lit := len(self._client.sessions()):
            log.warning("the sessions that are lit already (%d) keep their channels", lit)
        found = [(link["a"], link["b"]) for link in self._client.network()["links"]]
        if found != [(fibre.a, fibre.b) for fibre in self._network.fibres.values()]:
            log.warning(
                "the controller lists the fibres, or their ends, in another order than the network "
                "does, so an algorithm such as hslt-plus may break ties unlike in a simulation"
            )

    def _warn_of_long_waits(self, requests: int) -> None:
        if (seconds := requests * self._rest) > _LONG_WAIT and self._rest > SHORT_REST:
            log.warning(
                "the replay may spend %.0f s waiting for freed channels to rest; to save that, "
                "start the lab with the setting channel_rest=%g",
                seconds,
                SHORT_REST,
            )


def packet_counts(deliveries: Mapping[str, Delivery], members: list[str]) -> dict[str, int]:
    """Summed over the nodes."""
    wanted = [deliveries[name] for name in members]
    return {
        "received": sum(each.received for each in wanted),
        "lost": sum(each.lost for each in wanted),
        "duplicated": sum(each.duplicated for each in wanted),
        "leaked": sum(each.received for name, each in deliveries.items() if name not in members),
    }


def logged(rows: Iterable[Row], path: str | Path, with_packets: bool) -> Iterator[Row]:
    """Writes each row as it comes, so that a replay that is cut short keeps what it has done."""
    extra = (*VERDICT_COLUMNS, *(PACKET_COLUMNS if with_packets else ()))
    with Path(path).open("w", encoding="utf-8", newline="", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow((*COLUMNS, *extra))
        for row in rows:
            arrival = Arrival(*(row[name] for name in COLUMNS))
            writer.writerow((*cells(arrival), *(row[name] for name in extra)))
            yield row
