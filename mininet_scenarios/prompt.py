"""The Mininet prompt on a running lab, with commands to cut and mend fibres."""

import shlex
from collections.abc import Callable

from mininet.cli import CLI
from mininet.log import error, setLogLevel

from mininet_scenarios.lab import Lab


class Prompt(CLI):  # type: ignore[misc]
    """Making one runs it, until `exit` or the end of input."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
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

    def _on_fibre(self, action: Callable[[str, str], None], line: str) -> None:
        try:
            names = shlex.split(line)
            if len(names) != 2:
                raise ValueError("give the names of two nodes")
            action(*names)
        except ValueError as problem:
            error(f"{problem}\n")
