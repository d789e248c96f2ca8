"""From a name, a TopoHub key or a file to a Topology."""

from pathlib import Path

from optical_model import InvalidInput
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.catalogue import read_named
from topology_discovery.files.documents import Document
from topology_discovery.files.formats import gnpy, workbook
from topology_discovery.files.hints import parse_hints
from topology_discovery.files.propagation import convert_workbook, propagate_lines
from topology_discovery.files.recognition import read_text
from topology_discovery.files.text import decode, first_content, is_workbook, reading_bytes
from topology_discovery.files.topology import Topology
from topology_discovery.files.workbooks import read_sheets


def load_topology(
    source: str | Path, equipment: str | Path | None = None, read_as: str | None = None
) -> Topology:
    """Read a network from a file in any known format, or by its name.

    Parameters
    ----------
    source
        A file, "nsfnet", or a TopoHub key such as "sndlib/nobel-eu". The end of a key will do if
        only one key fits.
    equipment
        A GNPy equipment library, for a GNPy network. GNPy then works out each fibre's noise.
    read_as
        For a file that does not show how to read it: its format, its columns in order, ``km=NAME``
        or ``sheet=NAME``, with commas between them.

    Raises
    ------
    FileError
        If the file cannot be read or understood.
    InvalidInput
        If there is no such file or name, or the other arguments do not suit the source.

    Examples
    --------
    >>> len(load_topology("sndlib/nobel-eu").nodes)
    28
    >>> from pathlib import Path
    >>> _ = Path("links.txt").write_text("80 Oslo Bergen")
    >>> load_topology("links.txt", read_as="km,source,target").fibres[0].km
    80.0
    """
    path = Path(source)
    builder = TopologyBuilder(parse_hints(read_as), path.parent)
    if source in ("nsfnet", "NSFNET") or not is_file(path):
        name = read_named(str(source), builder)
        if equipment is not None:
            raise _not_gnpy(source)
        if read_as:
            raise InvalidInput(f"{source} is no file, so there is nothing to read as {read_as}")
        return builder.build(name)
    with reading_bytes(path) as data:
        if equipment is not None:
            _through_gnpy(path, data, Path(equipment), builder)
        elif is_workbook(data):
            workbook.read(read_sheets(data), builder)
        else:
            read_text(decode(data, builder.notices), builder)
        return builder.build(path.stem)


def _through_gnpy(path: Path, data: bytes, equipment: Path, builder: TopologyBuilder) -> None:
    text = convert_workbook(path) if is_workbook(data) else decode(data, builder.notices)
    if not first_content(text).startswith("{") or not gnpy.recognises(document := Document(text)):
        raise _not_gnpy(path)
    gnpy.read(document, TopologyBuilder())  # its errors have lines, and GNPy's do not
    builder.optics, qualities = propagate_lines(document.data, equipment, builder.notices)
    gnpy.read(document, builder, qualities)


def _not_gnpy(source: str | Path) -> InvalidInput:
    return InvalidInput(f"{source}: an equipment library goes with a GNPy network file")


def is_file(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return True  # reading it gives the cause
