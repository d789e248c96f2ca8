"""JSON and YAML files as plain values, with the line of any part on request."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import yaml

from topology_discovery.files.text import MAX_VALUES, FileError

_LOCATE_UP_TO = 2**20  # characters; finding a line means parsing again, slowly
_MAX_YAML_DEPTH = 32
_MAX_ALIASED = MAX_VALUES // 2


class Document:
    """`data` is the content. In YAML every scalar stays text, so a node called NO is no flag."""

    def __init__(self, text: str) -> None:
        text = self._text = re.sub(r"(?m)^[ \t]*//.*", "", text)  # as editors allow in JSON
        if not text.lstrip().startswith(("{", "[")):
            self.data: Any = _from_yaml(text)
            return
        try:
            self.data = json.loads(text, object_pairs_hook=self._json_object)
        except json.JSONDecodeError as error:
            if re.match(r"\s*(\[\s*)?\{\s*\w", text):  # YAML's flow style
                self.data = _from_yaml(text)
            else:
                raise FileError(f"it is not valid JSON: {error.msg}", error.lineno) from None
        except FileError:
            raise
        except ValueError:
            raise FileError("it holds a number with too many digits") from None

    def line(self, path: Sequence[str | int]) -> int | None:
        """The line of the part at `path`, or of the nearest part above it that exists."""
        if len(self._text) > _LOCATE_UP_TO:
            return None
        try:
            node = yaml.compose(self._text.replace("\t", " "), yaml.BaseLoader)
        except yaml.YAMLError:
            return None
        if node is None:
            return None
        mark = node.start_mark
        for part in path:
            if isinstance(node, yaml.MappingNode):
                found = [pair for pair in node.value if pair[0].value == str(part)]
                if found:
                    mark, node = found[0][0].start_mark, found[0][1]
            elif isinstance(node, yaml.SequenceNode) and part in range(len(node.value)):
                node = node.value[part]
                mark = node.start_mark
        return int(mark.line) + 1

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Report a bad value met in the block as a FileError at the part's line."""
        try:
            yield
        except ValueError as error:
            if isinstance(error, FileError) and error.line:
                raise
            line = self.line(path)
            where = "" if line else f" (at {'/'.join(map(str, path))})"
            raise FileError(f"{error}{where}", line) from None

    def _json_object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            if len(self._text) <= _LOCATE_UP_TO:
                _from_yaml(self._text.replace("\t", " "))  # raises, and knows the line
            raise FileError("an object has the same key twice")
        return result


def mapping(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{what} must be a mapping of keys to values")
    return value


def sequence(value: object, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{what} must be a list")
    return value


def _from_yaml(text: str) -> Any:
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        # The C composer recurses without a limit, so measure the depth first.
        depth = 0
        for count, event in enumerate(yaml.parse(text, loader)):
            if count > MAX_VALUES:
                raise FileError(f"it has more than the limit of {MAX_VALUES} values")
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_YAML_DEPTH:
                raise RecursionError
        root = yaml.compose(text, loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise FileError(f"it is not valid YAML: {problem}", mark and mark.line + 1) from None
    if root is not None and _size(root, {}) > max(count, _MAX_ALIASED):
        raise FileError(f"its aliases make it larger than the limit of {_MAX_ALIASED} values")
    return None if root is None else _plain(root, {})


def _size(node: yaml.Node, known: dict[int, int]) -> int:
    """The number of values, with every alias written out."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in known:
        is_list = isinstance(node, yaml.SequenceNode)
        parts = node.value if is_list else (each for pair in node.value for each in pair)
        known[id(node)] = 1 + sum(_size(each, known) for each in parts)
    return known[id(node)]


def _plain(node: yaml.Node, done: dict[int, Any]) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if id(node) not in done:
        if isinstance(node, yaml.SequenceNode):
            done[id(node)] = [_plain(item, done) for item in node.value]
        else:
            done[id(node)] = _plain_mapping(node, done)
    return done[id(node)]


def _plain_mapping(node: yaml.Node, done: dict[int, Any]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise FileError("a key must be plain text", line)
        if key.value in result:
            raise FileError(f"the key {key.value!r} appears twice", line)
        item = _plain(value, done)
        if key.value == "<<":
            for part in reversed(item if isinstance(item, list) else [item]):
                merged |= part if isinstance(part, dict) else {}
        else:
            result[key.value] = item
    return merged | result
