import socket
import subprocess
import sys
from pathlib import Path

from mininet_scenarios.processes import free_port, scratch_folder


def test_a_killed_owners_folder_is_cleared_away_and_a_live_ones_is_not():
    program = (
        "import os; from mininet_scenarios.processes import scratch_folder\n"
        "with scratch_folder() as folder: print(folder, flush=True); os._exit(0)"
    )
    with scratch_folder() as live:
        abandoned = Path(
            subprocess.check_output([sys.executable, "-c", program], text=True).strip()
        )
        with scratch_folder():
            assert live.exists()
            assert not abandoned.exists()


def test_free_ports_are_not_given_twice_nor_to_outgoing_connections():
    ports = [free_port() for _ in range(500)]
    assert len(set(ports)) == 500
    assert max(ports) < 32768  # where Linux starts by default; other systems start higher


def test_a_port_in_use_is_passed_over():
    port = free_port()
    assert free_port(port) == port
    with socket.create_server(("127.0.0.1", port)):
        assert free_port(port) != port
