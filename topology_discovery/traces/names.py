"""Names of nodes in a trace's cells, written so that any name reads back exactly.

A space stands between names. A name that could be misread is quoted as a JSON string.
"""

import json
import re
import unicodedata
from functools import lru_cache

from topology_discovery.demands.nodes import Nodes

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_NAME = re.compile(rf'{_QUOTED}|[^\s"]+')
_NAMES = re.compile(rf"(?:{_NAME.pattern})(?: +(?:{_NAME.pattern}))*")
_STARTS_A_FORMULA = ("=", "+", "-", "@")


@lru_cache(maxsize=4096)
def alone(name: str) -> str:
    """For a cell that holds one name, where spaces and commas do no harm."""
    is_safe = name == name.strip() and '"' not in name and not name.startswith(_STARTS_A_FORMULA)
    return name if is_safe and _survives_decoding(name) else _quoted(name)


@lru_cache(maxsize=4096)
def in_a_list(name: str) -> str:
    return _quoted(name) if re.search(r"[\s,;|'\\]", name) else alone(name)


def read_one(cell: str, nodes: Nodes) -> str:
    if re.fullmatch(_QUOTED, cell) and (name := _unquoted(cell)) in nodes:
        return name
    return _label(cell, nodes)


def read_list(cell: str, nodes: Nodes) -> list[str]:
    """As we write a list, or else in any way that a demand file may."""
    if _NAMES.fullmatch(cell):
        names = list(map(_unquoted, _NAME.findall(cell)))
        if all(name in nodes for name in names):
            return names
    if cell not in nodes and re.fullmatch(r"\('.*\)", cell):  # a tuple, as pandas writes one
        cell = cell[1:-1]
    return [_label(each, nodes) for each in nodes.split(cell)]


def _label(text: str, nodes: Nodes) -> str:
    return text if text in nodes else nodes.label(text)


def _survives_decoding(name: str) -> bool:
    return name.isprintable() and unicodedata.is_normalized("NFC", name)


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=not _survives_decoding(name))


def _unquoted(word: str) -> str:
    try:
        return str(json.loads(word)) if word.startswith('"') else word
    except ValueError:
        return word
