"""A row for each request. A run sends back only its verdicts, and the requests are drawn again."""

import csv
import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import dropwhile
from pathlib import Path
from typing import Any

from lightforest.simulation.arrivals import named
from lightforest.simulation.meter import CAUSES
from lightforest.simulation.setting import Setting
from optical_model import InvalidInput
from optical_model.refusals import Cause
from topology_discovery import Arrival, Trace
from topology_discovery.traces import COLUMNS, cells

_VERDICTS: tuple[Cause | None, ...] = (None, *CAUSES)
_CODES = {verdict: bytes([code]) for code, verdict in enumerate(_VERDICTS)}
_CHUNK = 1024  # packed bytes, which may hold a million verdicts


class Verdicts:
    def __init__(self) -> None:
        self._packer, self._packed = zlib.compressobj(), bytearray()

    def add(self, cause: Cause | None) -> None:
        self._packed += self._packer.compress(_CODES[cause])

    def packed(self) -> str:
        return b64encode(self._packed + self._packer.flush()).decode()


class RequestLog:
    def __init__(self, writer: Any) -> None:
        self._writer = writer
        writer.writerow([*COLUMNS, "algorithm", "blocked", "cause", "load", "run"])

    def write(self, setting: Setting, algorithm: str, load: float, runs: list[str]) -> None:
        for number, packed in enumerate(runs):
            # The verdicts come first, as they end and the arrivals need not.
            rows = zip(_unpacked(packed), _counted(setting, load, number), strict=False)
            self._writer.writerows(
                [*cells(arrival), algorithm, int(bool(cause)), cause, load, number + 1]
                for cause, arrival in rows
            )


def refuse_overwriting(log: str | Path | None, inputs: Iterable[str | Path]) -> None:
    if log is not None and os.path.realpath(log) in map(os.path.realpath, inputs):
        raise InvalidInput(f"the request log would overwrite {log}, which is an input")


@contextmanager
def open_log(path: str | Path | None) -> Iterator[RequestLog | None]:
    if path is None:
        yield None
        return
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        yield RequestLog(csv.writer(file))


def _unpacked(text: str) -> Iterator[Cause | None]:
    packed, unpacker = b64decode(text), zlib.decompressobj()
    for at in range(0, len(packed), _CHUNK):
        yield from (_VERDICTS[code] for code in unpacker.decompress(packed[at : at + _CHUNK]))


def _counted(setting: Setting, load: float, number: int) -> Iterable[Arrival]:
    if isinstance(setting.source, Trace):
        return setting.source.arrivals
    network, calls = setting.begin(load, number)
    return (named(network, each) for each in dropwhile(lambda c: c[0] <= setting.warm_up, calls))
