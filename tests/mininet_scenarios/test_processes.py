import subprocess
import sys
from pathlib import Path

from mininet_scenarios.processes import scratch_folder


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
