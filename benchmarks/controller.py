"""Set-up time, repair time and memory of the controller on real switches. Prints Markdown.

The controller runs inside the lab, so no relay is in the way of either it or the baseline.
"""

import json
import random
import resource
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path

from lightforest.output import markdown_table
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.lab import OPENFLOW_PORT, Lab
from topology_discovery import load_topology

TOPOLOGIES = ("sndlib/nobel-eu", "gabriel/100/0")
GROUP = 14
SETUPS = 300
CUTS = 15
CYCLES = 2000
REST = 0.02  # seconds between samples, in which Open vSwitch finishes its background work
SETTLE = 0.2  # the same, around a cut or a mend


@dataclass
class Samples:
    """Seconds, each of ours taken in turn with its floors."""

    ours: list[float] = field(default_factory=list)
    idle_floor: list[float] = field(default_factory=list)
    floor_after_cut: list[float] = field(default_factory=list)
    touched: list[int] = field(default_factory=list)

    def summary(self) -> list[object]:
        cells: list[object] = [round(statistics.median(self.touched)), spread(self.ours)]
        for floor in (self.idle_floor, self.floor_after_cut):
            if floor:
                ratio = statistics.median(self.ours) / statistics.median(floor)
                cells += [spread(floor), f"{ratio:.1f}×"]
            else:
                cells += ["", ""]
        return cells


class Bench:
    def __init__(self, lab: Lab, controller: ControllerProcess) -> None:
        self.lab = lab
        self.client = controller.client
        self.pid = controller.process.pid
        self.http = HTTPConnection("127.0.0.1", controller.rest_port)
        self.rng = random.Random(1)
        self.dpids = {
            node["name"]: int(node["dpid"], 16) for node in self.client.network()["nodes"]
        }

    def ask(self, method: str, path: str, body: object = None) -> bytes:
        self.http.request(method, path, body and json.dumps(body).encode())
        response = self.http.getresponse()
        answer = response.read()
        assert response.status < 300, answer
        return answer

    def floor_path(self, names: set[str]) -> str:
        return "/baseline/" + ",".join(str(self.dpids[name]) for name in names)

    def idle_floor(self, names: set[str]) -> float:
        time.sleep(REST)
        return float(self.ask("GET", self.floor_path(names)))

    def floor_after_cut(self, names: set[str], fibre: dict) -> float:
        self.http.request("GET", self.floor_path(names) + "?after-cut")
        with self.cut(fibre):
            return float(self.http.getresponse().read())

    @contextmanager
    def cut(self, fibre: dict) -> Iterator[Iterator[dict]]:
        """Cut a fibre of a quiet network, and mend it afterwards. Yields the events."""
        with closing(self.client.events()) as events:
            time.sleep(SETTLE)
            self.lab.cut(fibre["a"], fibre["b"])
            yield events
            time.sleep(SETTLE)
            self.lab.mend(fibre["a"], fibre["b"])
            next(event for event in events if event["type"] == "fibre.up")
        time.sleep(SETTLE)

    def request(self) -> dict[str, object]:
        source, *destinations = self.rng.sample(list(self.dpids), GROUP)
        return {"source": source, "destinations": destinations}

    def setup(self) -> Samples:
        """Times as the HTTP client sees them."""
        samples = Samples()
        for _ in range(SETUPS):
            request = self.request()
            time.sleep(REST)
            start = time.perf_counter()
            answer = self.ask("POST", "/v1/sessions", request)
            samples.ours.append(time.perf_counter() - start)
            session = json.loads(answer)
            self.ask("DELETE", f"/v1/sessions/{session['id']}")
            names = {name for link in links(session) for name in link[:2]}
            samples.idle_floor.append(self.idle_floor(names))
            samples.touched.append(len(names))
        return samples

    def busy_fibres(self) -> list[dict]:
        """Fibres drawn from those that random sessions use."""
        used = set()
        for _ in range(3):
            planned = json.loads(self.ask("POST", "/v1/plans", self.request()))
            used |= {link[2] for link in links({"forest": planned})}
        return self.rng.sample([f for f in self.client.network()["links"] if f["id"] in used], CUTS)

    def repair(self, count: int) -> Samples:
        """Times from the port-down report to the last barrier, as the controller reports them."""
        samples = Samples()
        for fibre in self.busy_fibres():
            sessions = []
            while len(sessions) < count:
                request = self.request()
                planned = json.loads(self.ask("POST", "/v1/plans", request))
                if any(link[2] == fibre["id"] for link in links({"forest": planned})):
                    sessions.append(json.loads(self.ask("POST", "/v1/sessions", request)))
            with self.cut(fibre) as events:
                samples.ours.append(last_repair(events, count))
            touched = set()
            for session in sessions:
                moved = links(session) ^ links(self.client.session(session["id"]))
                touched |= {name for link in moved for name in link[:2]}
                self.client.delete(session["id"])
            samples.idle_floor.append(statistics.median(self.idle_floor(touched) for _ in range(5)))
            samples.floor_after_cut.append(self.floor_after_cut(touched, fibre))
            samples.touched.append(len(touched))
        return samples

    def memory(self) -> list[float]:
        """Resident MiB after each fifth of the create/delete cycles, and before the first."""
        samples = []
        for cycle in range(CYCLES + 1):
            if cycle % (CYCLES // 5) == 0:
                pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
                samples.append(round(pages * resource.getpagesize() / 2**20, 1))
            session = json.loads(self.ask("POST", "/v1/sessions", self.request()))
            self.ask("DELETE", f"/v1/sessions/{session['id']}")
        return samples


def links(session: dict) -> set[tuple[str, str, str, int]]:
    return {
        (link["from"], link["to"], link["fibre"], tree["wavelength"])
        for tree in session["forest"]["trees"]
        for link in tree["links"]
    }


def last_repair(events: Iterator[dict], count: int) -> float:
    """Sessions are lit in batches, so the first to be repaired may be well ahead of the last."""
    return max(islice((event["seconds"] for event in events if "seconds" in event), count))


def spread(samples: list[float]) -> str:
    worst = statistics.quantiles(samples, n=100, method="inclusive")[-1]
    return f"{1000 * statistics.median(samples):.1f} / {1000 * worst:.1f}"


def main() -> None:
    times, memory = [], []
    command = [sys.executable, "-m", "controller_app.runtime", "benchmarks.baseline_app"]
    for key in TOPOLOGIES:
        network = load_topology(key).network(wavelengths=96)
        nodes = len(network.nodes)
        network = network.with_splitters(random.Random(0).sample(list(network.nodes), nodes // 5))
        with (
            Lab(network, None) as lab,
            lab.inside(),
            ControllerProcess(openflow_port=OPENFLOW_PORT, command=command) as controller,
        ):
            controller.wait_for(network)
            bench = Bench(lab, controller)
            times.append((nodes, "set-up", *bench.setup().summary()))
            for count in (1, 20):
                times.append((nodes, f"repair of {count}", *bench.repair(count).summary()))
            memory.append((nodes, *bench.memory()))
    headings = (
        "switches",
        "what",
        "touched",
        "ours",
        "idle floor",
        "ratio",
        "floor after a cut",
        "ratio",
    )
    print(markdown_table(headings, times), end="\n\n")
    cycles = (f"{cycle:,}" for cycle in range(0, CYCLES + 1, CYCLES // 5))
    print(markdown_table(("switches \\ MiB after cycles", *cycles), memory))


if __name__ == "__main__":
    main()
