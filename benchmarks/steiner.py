"""Kilometres over the optimum, on Steiner tree instances. Prints Markdown.

The argument is a folder of PACE 2018 `.gr` files, with an `optima.csv` of `file,optimum` rows.
"""

import csv
import statistics
import sys
import time
from pathlib import Path

import networkx as nx

from lightforest.output import markdown_table
from optical_model import OpticalNetwork, route


def read_instance(path: Path) -> tuple[OpticalNetwork, list[str]]:
    """With every node MC, the cheapest light-tree is the Steiner tree."""
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
    graph = nx.MultiGraph(
        [(row[1], row[2], {"km": float(row[3])}) for row in rows if row[0] == "E"]
    )
    return OpticalNetwork.from_graph(graph, graph), [row[1] for row in rows if row[0] == "T"]


def main() -> None:
    if len(sys.argv) < 2:
        print("The Steiner row is left out: it needs a folder, as in `make bench STEINER=FOLDER`.")
        return
    folder = Path(sys.argv[1])
    with (folder / "optima.csv").open(newline="") as file:
        optima = {
            row[0]: float(row[1]) for row in csv.reader(file) if row and row[0].endswith(".gr")
        }
    instances = [(*read_instance(folder / name), optimum) for name, optimum in optima.items()]
    rows = []
    for algorithm in ("hslt", "hslt-plus"):
        start, gaps = time.perf_counter(), []
        for network, (source, *others), optimum in instances:
            forest = route(network, source, others, algorithm, metric="km")
            gaps.append(sum(link.km for tree in forest.trees for link in tree.links) / optimum - 1)
        seconds = (time.perf_counter() - start) / len(gaps)
        spread = f"{statistics.mean(gaps):+.2%}", f"{max(gaps):+.2%}"
        rows.append((algorithm, len(gaps), *spread, round(1000 * seconds)))
    print(markdown_table(("algorithm", "instances", "mean", "worst", "ms"), rows))


if __name__ == "__main__":
    main()
