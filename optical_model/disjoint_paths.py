"""The shortest two paths that share no fibre, as a flow of two units (Suurballe, Bhandari)."""

from collections import defaultdict, deque

from optical_model.plant.graph import Step, arc
from optical_model.request import Request


def shortest_pair(request: Request, free: list[int], goal: int) -> list[list[Step]]:
    """Two paths on arcs that have anything free, or none. It knows nothing of risks or limits."""
    flow = _Flow()
    # Light enters a node at twice its index, and leaves it at the next number.
    for node, neighbours in enumerate(request.network.graph.adjacent):
        flow.add(2 * node, 2 * node + 1, 0.0, None, 1 if request.limits.node_disjoint else 2)
        for head, fibre in neighbours:
            if free[arc(node, head, fibre)]:
                step = (node, head, fibre)
                # Never free of cost, or the two might cross one fibre in opposite directions.
                flow.add(2 * node + 1, 2 * head, 1 + round(1000 * request.cost([step])), step, 1)
    if not all(flow.augment(2 * request.source + 1, 2 * goal) for _ in range(2)):
        return []
    leaving = defaultdict(list)
    for step in flow.steps():
        leaving[step[0]].append(step)
    paths = []
    for first in leaving[request.source]:
        path = [first]
        while path[-1][1] != goal:
            path.append(leaving[path[-1][1]].pop())
        paths.append(path)
    return sorted(paths, key=request.cost)


class _Flow:
    """Each edge has an even index, and its reverse the next."""

    def __init__(self) -> None:
        self._leaving: defaultdict[int, list[int]] = defaultdict(list)
        self._edges: list[tuple[int, float, Step | None]] = []  # head, cost, the step that it is
        self._room: list[int] = []

    def add(self, tail: int, head: int, cost: float, step: Step | None, room: int) -> None:
        self._leaving[tail].append(len(self._edges))
        self._leaving[head].append(len(self._edges) + 1)
        self._edges += [(head, cost, step), (tail, -cost, None)]
        self._room += [room, 0]

    def augment(self, start: int, goal: int) -> bool:
        """Send one more unit the cheapest way, by Bellman-Ford. Returns whether there is one."""
        distance, via = {start: 0.0}, {}
        queue = deque([start])
        while queue:
            node = queue.popleft()
            for edge in self._leaving[node]:
                head, cost, _ = self._edges[edge]
                further = distance[node] + cost
                if self._room[edge] and (head not in distance or further < distance[head]):
                    distance[head], via[head] = further, edge
                    queue.append(head)
        if goal not in via:
            return False
        while goal != start:
            edge = via[goal]
            self._room[edge] -= 1
            self._room[edge ^ 1] += 1
            goal = self._edges[edge ^ 1][0]
        return True

    def steps(self) -> list[Step]:
        edges = enumerate(self._edges)
        return [step for at, (_, _, step) in edges if step and not self._room[at]]
