"""The optimum of a small list of demands, by CP-SAT. Imports no project code.

A demand is (source, destinations). A session is one or more trees, in which only the source and
the splitters branch. The graph may have parallel edges.
"""

import itertools

import networkx as nx
from ortools.sat.python import cp_model


def fewest(graph, splitters, demands, pairs, lit=()):
    """On a fixed grid: the fewest wavelengths, and the fewest further channels with so many.

    `lit` has a tail, a head and a wavelength for each channel that is taken, in a simple graph.
    """
    for source, destinations in demands:
        assert all(nx.has_path(graph, source, each) for each in destinations)
    wavelengths = max((wavelength for _, _, wavelength in lit), default=1)
    while (
        channels := _fewest_channels(graph, splitters, demands, pairs, wavelengths, lit)
    ) is None:
        wavelengths += 1
    return wavelengths, channels


def last_slot(graph, splitters, demands, pairs):
    """On a flexible grid. A demand has a third item, its signals as (slots, km of reach)."""
    model = cp_model.CpModel()
    most = sum(len(ends) * max(signals)[0] for _, ends, signals in demands)
    last = model.new_int_var(0, most, "")
    lanes = {}
    for source, destinations, signals in demands:
        reached = []
        for _, (slots, reach) in itertools.product(destinations, signals):
            arcs, entered = _tree(model, graph, splitters, source, reach)
            reached.append(entered)
            start = model.new_int_var(0, most, "")
            for arc, lit in arcs.items():
                model.add(start + slots <= last).only_enforce_if(lit)
                run = model.new_optional_fixed_size_interval_var(start, slots, lit, "")
                lanes.setdefault(_lane(arc, pairs), []).append(run)
        for index, destination in enumerate(destinations):
            # A tree goes by the first destination that it serves.
            trees = reached[: (index + 1) * len(signals)]
            model.add(sum(entered[destination] for entered in trees) >= 1)
    for runs in lanes.values():
        model.add_no_overlap(runs)
    return _least(model, last)


def _fewest_channels(graph, splitters, demands, pairs, wavelengths, taken):
    model = cp_model.CpModel()
    channels = {}
    taps = max((wavelength for _, _, wavelength in taken), default=0)
    for source, destinations in demands:
        reached = []
        for wavelength in range(wavelengths):
            arcs, entered = _tree(model, graph, splitters, source)
            reached.append(entered)
            for arc, lit in arcs.items():
                ways = [arc[:2]] if pairs else [arc[:2], arc[1::-1]]
                if any((*way, wavelength + 1) in taken for way in ways):
                    model.add(lit == 0)
                channels.setdefault((_lane(arc, pairs), wavelength), []).append(lit)
        for destination in destinations:
            taps += 1  # unused wavelengths are numbered in the order of their first tap
            model.add(sum(entered[destination] for entered in reached[:taps]) >= 1)
    for users in channels.values():
        model.add_at_most_one(users)
    return _least(model, sum(lit for users in channels.values() for lit in users))


def _tree(model, graph, splitters, source, reach=None):
    """Whether each arc (tail, head, edge number) is lit, and whether each node is entered."""
    far = len(graph) if reach is None else reach
    distance = {node: model.new_int_var(0, far, "") for node in graph}
    arcs = {}
    for number, (a, b, km) in enumerate(graph.edges(data="km")):
        for tail, head in ((a, b), (b, a)):
            if head != source:
                lit = arcs[tail, head, number] = model.new_bool_var("")
                step = 1 if reach is None else km
                model.add(distance[head] >= distance[tail] + step).only_enforce_if(lit)
    entered = {}
    for node in graph:
        if node == source:
            continue
        entered[node] = sum(lit for (_, head, _), lit in arcs.items() if head == node)
        leaving = [lit for (tail, _, _), lit in arcs.items() if tail == node]
        model.add(entered[node] <= 1)
        for light in leaving if node in splitters else [sum(leaving)]:
            model.add(light <= entered[node])
    return arcs, entered


def _lane(arc, pairs):
    return arc if pairs else arc[2]


def _least(model, objective):
    model.minimize(objective)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return round(solver.objective_value) if status == cp_model.OPTIMAL else None
