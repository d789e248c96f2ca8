"""GML. networkx's reader refuses repeated labels and undeclared parallel edges."""

import html
import re
from typing import NamedTuple

from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.grid import stated_grid
from topology_discovery.files.lengths import stated_unit
from topology_discovery.files.risks import names_risks
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading

_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"\n]|[^\s\[\]"]+')
_LIST_MARK = "_networkx_list_start"


class _Block(NamedTuple):
    key: str
    line: int
    fields: dict[str, str]
    blocks: "list[_Block]"

    def all(self, key: str) -> "list[_Block]":
        return [block for block in self.blocks if block.key == key]


def read(text: str, builder: TopologyBuilder) -> None:
    graphs = _parse(text).all("graph")
    if len(graphs) != 1:
        raise FileError(f"it must hold one graph, not {len(graphs)}", 1)
    (graph,) = graphs
    for node in graph.all("node"):
        fields: dict[str, object] = {}
        for drawing in node.all("graphics"):
            fields = {axis: drawing.fields.get(axis) for axis in "xy"}
        with at_line(node.line):
            builder.add_node(node.fields.get("id", node.fields.get("label")), fields | node.fields)
    builder.reading = Reading("GML", "'source' and 'target'")
    builder.unit = stated_unit(graph.fields)
    builder.grid = stated_grid(graph.fields, builder.notices, builder.folder)
    directed = graph.fields.get("directed") == "1"
    for edge in graph.all("edge"):
        ends = edge.fields.get("source"), edge.fields.get("target")
        with at_line(edge.line):
            builder.add_edge(*ends, edge.fields, directed)


def _parse(text: str) -> _Block:
    open_blocks = [_Block("", 1, {}, [])]
    key = None
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise FileError("a quotation mark is never closed", line)
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None:
            if not token[0].isalpha() and token[0] != "_":
                raise FileError(f"expected a key, found {token[:40]!r}", line)
            key = token.lower()
        elif token == "]":
            raise FileError(f"{key!r} has no value", line)
        elif token == "[":
            block = _Block(key, line, {}, [])
            open_blocks[-1].blocks.append(block)
            open_blocks.append(block)
            key = None
        else:
            _set(open_blocks[-1].fields, key, html.unescape(token.strip('"')))
            key = None
        line += token.count("\n")
    if len(open_blocks) > 1:
        block = open_blocks[-1]
        raise FileError(f"'{block.key} [' is never closed", block.line)
    return open_blocks[0]


def _set(fields: dict[str, str], key: str, value: str) -> None:
    """A list is its key repeated. networkx puts a mark before a list of one."""
    if names_risks(key) and fields.get(key, _LIST_MARK) != _LIST_MARK:
        value = f"{fields[key]},{value}"
    fields[key] = value
