"""What a GSNR threshold costs, on nobel-eu. Prints Markdown, and draws it to the file given."""

import random
import statistics
import sys

from matplotlib.figure import Figure

from benchmarks.blocking import TRAFFIC, WORKERS
from lightforest.drawing import save
from lightforest.output import markdown_table
from lightforest.simulation import simulate
from lightforest.simulation.workers import open_executor
from lightforest.studies.study import attempt
from optical_model import Limits
from optical_model.pictures.style import PALETTE
from topology_discovery import load_topology

NETWORK = load_topology("sndlib/nobel-eu").network()
THRESHOLD = NETWORK.optics.threshold("100G")
ALGORITHMS = ("hslt", "hierarchy", "hslt-plus", "exact")
SESSIONS = 100
LOADS = (10, 15, 20, 25, 30)
REQUESTS = 4000


def forests(case: tuple[str, float | None]) -> tuple[float, float]:
    """Mean trees for groups of 14, and the share of forests with a receiver that would fail."""
    algorithm, threshold = case
    rng, limits = random.Random(1), Limits(min_gsnr_db=threshold)
    groups = [rng.sample(list(NETWORK.nodes), 14) for _ in range(SESSIONS)]
    routed = [attempt(NETWORK, members, algorithm, limits) for members in groups]
    failing = (min(each.gsnr_db.values()) < THRESHOLD for each in routed)
    return statistics.mean(each.link_stress for each in routed), statistics.mean(failing)


def draw(results: dict, path: str) -> None:
    figure = Figure(figsize=(9.5, 3.6), layout="constrained")
    trees, blocking = figure.subplots(1, 2)
    for at, (threshold, label) in enumerate(((None, "no threshold"), (THRESHOLD, "100G"))):
        heights = [results[name, threshold][0] for name in ALGORITHMS]
        places = [place + 0.38 * at - 0.19 for place in range(len(ALGORITHMS))]
        trees.bar(places, heights, 0.38, label=label, color=PALETTE[at])
        names, limits = ["hslt", "hslt-plus"], Limits(min_gsnr_db=threshold)
        rows = simulate(NETWORK, names, TRAFFIC, LOADS, REQUESTS, limits=limits, workers=WORKERS)
        for name, marker in zip(names, "os", strict=True):
            mine = [row for row in rows if row["algorithm"] == name]
            means, ends = [row["blocking"] for row in mine], ("blocking_low", "blocking_high")
            spreads = [[abs(row[end] - row["blocking"]) for row in mine] for end in ends]
            style = {"color": PALETTE[at], "marker": marker, "capsize": 2}
            blocking.errorbar(LOADS, means, spreads, label=f"{name}, {label}", **style)
    trees.set_xticks(range(len(ALGORITHMS)), ALGORITHMS)
    trees.set(ylabel="wavelengths a session", title="Groups of 14, no splitter")
    blocking.set(xlabel="load (Erlang)", ylabel="blocking probability", title="W = 20, 6 splitters")
    trees.legend()
    blocking.legend()
    save(figure, path)


def main() -> None:
    cases = [(name, threshold) for name in ALGORITHMS for threshold in (None, THRESHOLD)]
    with open_executor() as executor:
        results = dict(zip(cases, executor.map(forests, cases), strict=True))
        if len(sys.argv) > 1:
            draw(results, sys.argv[1])
    rows = []
    for name in ALGORITHMS:
        both = (results[name, threshold] for threshold in (None, THRESHOLD))
        rows.append((name, *(cell for n, share in both for cell in (f"{n:.2f}", f"{share:.0%}"))))
    headings = ("algorithm", "trees", "would fail", "trees under 100G", "would fail under 100G")
    print(markdown_table(headings, rows))


if __name__ == "__main__":
    main()
