"""The parts of a picture. They know the plant and plain values, so any layer above may use them.

Matplotlib is slow to import, so other modules import those that need it only when they draw.
A text that may hold a name has `parse_math=False`, so that dollar signs stay as they are.
"""

import os
from importlib.util import find_spec

_NOTEBOOK_BACKENDS = {
    "inline": "matplotlib_inline",
    "module://matplotlib_inline.backend_inline": "matplotlib_inline",
    "module://ipykernel.pylab.backend_inline": "ipykernel",
    "ipympl": "ipympl",
    "widget": "ipympl",
    "module://ipympl.backend_nbagg": "ipympl",
}


def _drop_an_absent_backend() -> None:
    """Jupyter exports its own to commands in any environment, and Matplotlib then cannot load."""
    package = _NOTEBOOK_BACKENDS.get(os.environ.get("MPLBACKEND", "").lower())
    if package and not find_spec(package):
        del os.environ["MPLBACKEND"]


_drop_an_absent_backend()
