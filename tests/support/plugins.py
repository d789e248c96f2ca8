"""The text of small plug-ins."""

from textwrap import dedent, indent

_UNICAST = """\
from optical_model import ALGORITHMS, Algorithm
from optical_model.algorithms import tree_by_tree

def solve(request):
{first}
    return tree_by_tree(request, lambda tree, wanted: tree.attach(tree.nearest(wanted), wanted))

ALGORITHMS[{name!r}] = Algorithm(solve)
"""


def unicast(name="mine", first="pass", top=""):
    """It gives each destination a tree of its own. `first` is what it does first, on line 5."""
    return dedent(top) + _UNICAST.format(name=name, first=indent(dedent(first), "    "))


def install(folder, name, source, entry=None):
    """As pip would, if `folder` were site-packages."""
    about = folder / f"{name}-1.0.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(f"[lightforest.algorithms]\n{name} = {entry or name}\n")
    (folder / f"{name}.py").write_text(source)
