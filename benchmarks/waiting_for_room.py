"""How long a request waits for room on real switches, and what the moved lose. Prints Markdown."""

import statistics
import time

from controller_app.client import Client, Session
from lightforest.output import markdown_table
from mininet_scenarios.controller_group import controllers_for
from mininet_scenarios.lab import controlled_lab
from mininet_scenarios.probes import Probes
from tests.support.crowded import network_of, on

NETWORK = network_of("12", "23", "34", "45", wavelengths=3)
REPEATS = 5

Route = tuple[str, int]  # nodes, and a wavelength

# What is asked for, what is in its way, and what is pinned.
CASES: dict[str, tuple[Route, list[Route], list[Route]]] = {
    "none": (("12", 1), [], []),
    "one": (("12", 1), [("12", 1)], []),
    "four, side by side": (("12345", 1), [("12", 1), ("23", 1), ("34", 1), ("45", 1)], []),
    "two, of which one makes way for the other": (("12", 1), [("123", 1), ("23", 2)], [("12", 3)]),
}


def light(client: Client, route: Route, **options: bool) -> Session:
    path, wavelength = route
    return client.create(path[0], [path[-1]], forest=on(path, wavelength), **options)


def main() -> None:
    rows = []
    with controlled_lab(NETWORK, controllers_for(NETWORK, 1)) as (controller, lab):
        client = controller.client
        for name, (wanted, in_the_way, pinned) in CASES.items():
            waits, sent, spoilt = [], 0, 0
            for _ in range(REPEATS):
                for route in pinned:
                    light(client, route, pinned=True)
                moving = [light(client, route) for route in in_the_way]
                time.sleep(1)  # nothing rests any longer
                with Probes(lab, rate=1000) as probes:
                    streams = [probes.start(each["source"], each["group"]) for each in moving]
                    asked = time.perf_counter()
                    light(client, wanted, rearrange=True)
                    waits.append(round(1000 * (time.perf_counter() - asked)))
                for session, stream in zip(moving, streams, strict=True):
                    delivery = stream.delivery(session["destinations"][0])
                    sent, spoilt = sent + stream.sent, spoilt + delivery.lost + delivery.duplicated
                for session in client.sessions():
                    client.delete(session["id"])
            rows.append((name, statistics.median(waits), max(waits), sent, spoilt))
    headings = ("moves", "median ms", "worst", "packets of the moved", "lost or repeated")
    print(markdown_table(headings, rows))


if __name__ == "__main__":
    main()
