"""The Mininet prompt on a running lab, with commands to cut, mend and drain fibres."""

import shlex
from collections.abc import Callable
from functools import partial

from mininet.cli import CLI
from mininet.log import error, output, setLogLevel

from controller_app.client import ApiError, Client, Drain, Unreachable
from mininet_scenarios.drains import drain_between, drain_text, undrain_between
from mininet_scenarios.lab import Lab


class Prompt(CLI):  # type: ignore[misc]
    """Making one runs it, until `exit` or the end of input. `client` asks the lab's controller."""

    def __init__(self, lab: Lab, client: Client | None = None) -> None:
        self._lab, self._client = lab, client
        setLogLevel("output")
        super().__init__(lab.mininet)

    def do_cut(self, line: str) -> None:
        """Cut the fibres between two nodes, by node name. Usage: cut A B"""
        self._on_fibre(self._lab.cut, line)

    def do_silence(self, line: str) -> None:
        """Make the fibres between two nodes lose everything, ports up. Usage: silence A B"""
        self._on_fibre(self._lab.silence, line)

    def do_mend(self, line: str) -> None:
        """Mend the fibres between two nodes, by node name. Usage: mend A B"""
        self._on_fibre(self._lab.mend, line)

    def do_drain(self, line: str) -> None:
        """Move sessions off the fibres between two nodes, and keep them off. Usage: drain A B"""
        self._on_fibre(partial(self._ask, drain_between), line)

    def do_undrain(self, line: str) -> None:
        """Put the fibres between two nodes back in service. Usage: undrain A B"""
        self._on_fibre(partial(self._ask, undrain_between), line)

    def _ask(self, change: Callable[[Client, str, str], list[Drain]], a: str, b: str) -> None:
        if self._client is None:
            raise ValueError("the controller is not the lab's own; use `lightforest fibre`")
        for drain in change(self._client, a, b):
            output(f"{drain_text(drain)}\n")

    def _on_fibre(self, action: Callable[[str, str], None], line: str) -> None:
        try:
            names = shlex.split(line)
            if len(names) != 2:
                raise ValueError("give the names of two nodes")
            action(*names)
        except (ValueError, ApiError, Unreachable) as problem:
            error(f"{problem}\n")
