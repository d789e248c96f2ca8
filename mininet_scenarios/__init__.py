"""The emulated network, traffic probes and the scenario runner. Scripts begin with `start_lab`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mininet_scenarios.requirements import LabError

if TYPE_CHECKING:
    from mininet_scenarios.experiment import Experiment
    from mininet_scenarios.probes import Delivery
    from mininet_scenarios.starting import start_lab

__all__ = ["Delivery", "Experiment", "LabError", "start_lab"]


def __getattr__(name: str) -> Any:
    # The lab needs Unix modules, and commands that only plan must start anywhere, and quickly.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "starting" if name == "start_lab" else "experiment"
    return getattr(import_module(f"{__name__}.{module}"), name)
