"""The parts of a network that free channels join."""

from operator import or_

from optical_model import OpticalNetwork

EVERY_WAVELENGTH = -1  # as a mask


def islands(network: OpticalNetwork, wavelengths: int) -> dict[str, int]:
    """A number for each node, which it shares with those that some of this mask is free to.

    Either direction counts. So on fibre pairs a session may be tried in vain, but none is missed.
    """
    graph, free = network.graph, network.occupancy.free
    either_way = list(map(or_, free[::2], free[1::2]))
    island: dict[int, int] = {}
    for root in range(len(graph.names)):
        queue = [root]
        for node in queue:
            if node not in island:
                island[node] = root
                queue += [n for n, f in graph.adjacent[node] if either_way[f] & wavelengths]
    return {graph.names[node]: root for node, root in island.items()}
