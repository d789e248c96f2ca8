"""How the controller's own work grows, on switches in memory. Prints Markdown."""

import random
import time
from itertools import pairwise

import networkx as nx

from lightforest.output import markdown_table
from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork
from topology_discovery import load_topology

CYCLES = 30
ROUNDS = 20
CROWDS = (30, 1500, 9_990)  # a controller holds 10,000 sessions at most
MASS = 5000


def gabriel(wavelengths: int, **more: int) -> FakeNetwork:
    """100 switches, and a further one for each keyword, on a fibre with so many wavelengths."""
    fibres = load_topology("gabriel/100/0").fibres
    graph = nx.Graph((fibre.a, fibre.b, {"wavelengths": wavelengths}) for fibre in fibres)
    for name, count in more.items():
        graph.add_edge(fibres[0].a, name, wavelengths=count)
    return FakeNetwork(OpticalNetwork.from_graph(graph), igmp=False)


def crowded(count: int, state: str) -> FakeNetwork:
    net, rng = gabriel(4094, spur=1), random.Random(1)
    names = [name for name in net.dpids if name != "spur"]
    hub = net.names[net.peers[net.dpids["spur"], 2][0]]
    net.create(hub, "spur")  # takes the one wavelength that leads there
    if state == "cut off":
        net.cut(hub, "spur")
    for _ in range(count):
        session = net.create(*rng.sample(names, 3))
        if state != "active":
            net.reports.querier.add((net.dpids["spur"], 1), session.group, net.now)
    net.react()
    assert state == "active" or len(net.sessions.degraded) >= count
    return net


def cycle_cost(net: FakeNetwork, seed: int) -> float:
    """CPU seconds of one create and delete."""
    names, rng = [name for name in net.dpids if name != "spur"], random.Random(seed)
    start = time.process_time()
    for _ in range(CYCLES):
        net.controller.delete(net.create(*rng.sample(names, 8)).id)
        net.now += 0.1  # so that channels finish their rest
        net.react()
    return (time.process_time() - start) / CYCLES


def beside(base: FakeNetwork, net: FakeNetwork) -> str:
    """The two take turns, so that the machine's changing speed drops out of the ratio."""
    pairs = [(cycle_cost(base, seed), cycle_cost(net, seed)) for seed in range(ROUNDS)]
    usual, cost = (sum(each) / ROUNDS for each in zip(*pairs, strict=True))
    return f"{1000 * cost:.1f} ms, {cost / usual:.1f}×"


def mass_repair() -> tuple[object, ...]:
    """One cut of the busiest fibre. A pause is where the event loop would turn to other work."""
    net, rng = gabriel(4094), random.Random(1)
    for _ in range(MASS):
        net.create(*rng.sample(list(net.dpids), 8))
    links = net.controller.view.network()["links"]
    busiest = max(links, key=lambda link: len(link["used"]))
    pauses, apply = [time.perf_counter()], net.apply

    def timed(changes: object) -> object:
        pauses.append(time.perf_counter())
        return apply(changes)

    net.apply = timed
    net.cut(busiest["a"], busiest["b"], settle=False)
    net.react()
    stretches = [later - earlier for earlier, later in pairwise(pauses)]
    milliseconds = (stretches[0], max(stretches), pauses[-1] - pauses[0])
    return MASS, len(busiest["used"]), *(round(1000 * each) for each in milliseconds)


def connecting(count: int) -> float:
    """CPU seconds for switches to connect one by one, and for the first request after that."""
    graph = nx.connected_watts_strogatz_graph(count, 4, 0.1, seed=count)
    net = FakeNetwork(OpticalNetwork.from_graph(graph), connect=False)
    start = time.process_time()
    for name in net.dpids:
        net.connect(name)
    net.create("0", "1")
    return time.process_time() - start


def main() -> None:
    rows = []
    base = crowded(CROWDS[0], "active")
    for state in ("active", "cut off", "short of a wavelength"):
        rows.append((state, *(beside(base, crowded(count, state)) for count in CROWDS)))
    print(markdown_table(("the others are", *(f"{each:,}" for each in CROWDS)), rows), end="\n\n")
    headings = ("sessions", "broken", "first lit, ms", "longest stretch, ms", "all lit, ms")
    print(markdown_table(headings, [mass_repair()]), end="\n\n")
    few, many = (min(connecting(count) for _ in range(3)) for count in (50, 500))
    print(f"500 switches that connect one by one cost {many / few:.1f} times what 50 do.")


if __name__ == "__main__":
    main()
