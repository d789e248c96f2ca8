"""Blocking against the number of wavelength converters, on the HSLT paper's model."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from lightforest.output import intervals_table
from lightforest.simulation import Traffic
from lightforest.simulation.estimates import columns
from lightforest.simulation.figures import draw_curves
from lightforest.simulation.points import Case, Row, measure
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from lightforest.studies.paper import GROUPS, WAVELENGTHS
from optical_model import OpticalNetwork

REQUESTS = 10_000  # at each point, by default
POOLS = (0, 1, 2, 4, 8)  # at each node
_ALGORITHMS = ("hslt", "hslt-plus")
_SPLITTERS, _LOAD = 6, 25.0
_MEASURES = ("blocking", "blocking_regenerator", "regenerators", "regenerators_in_use")

SETTING = (
    f"W = {WAVELENGTHS}, {_SPLITTERS} splitters, groups of {GROUPS[0]} or {GROUPS[1]}, "
    f"{_LOAD:g} Erlang"
)


def comparison(network: OpticalNetwork, requests: int, seed: int, runner: Runner) -> Iterator[Row]:
    """A row for each pool and algorithm, as soon as it is done. All meet the same requests."""
    traffic = Traffic({group - 1: 1 for group in GROUPS}, splitters=_SPLITTERS)
    for size in POOLS:
        converting = network.with_regenerators(dict.fromkeys(network.nodes, size))
        setting = Setting.of(converting, traffic, requests, seed)
        for point in measure([Case(setting, name, _LOAD) for name in _ALGORITHMS], runner):
            row: Row = {"converters": size, "algorithm": point.case.algorithm}
            for name in _MEASURES:
                row |= columns(name, point.interval(name))
            yield row


def printed(rows: Sequence[Row]) -> str:
    return intervals_table(rows, _MEASURES)


def figure(rows: Sequence[Row], network: str) -> Figure:
    drawn = Figure(figsize=(5.6, 3.8), layout="constrained")
    axes = drawn.add_subplot()
    draw_curves(axes, rows, "converters", "blocking")
    axes.set_title(f"{network}, {SETTING}", size=10, parse_math=False)
    axes.legend()
    return drawn
