"""XML as a small tree that knows its lines and expands no entities."""

from __future__ import annotations

from dataclasses import dataclass, field
from xml.parsers import expat

from topology_discovery.files.text import FileError


@dataclass
class Element:
    """Tags and attribute names are in lower case and have no namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: str = ""

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def find(self, tag: str) -> Element | None:
        """The first element with this tag at any depth below."""
        for child in self.children:
            if found := (child if child.tag == tag else child.find(tag)):
                return found
        return None

    def text_of(self, tag: str) -> str | None:
        found = self.find(tag)
        return found.text.strip() if found else None


def parse_xml(text: str) -> Element:
    stripped = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(stripped))
    parser = expat.ParserCreate("utf-8")  # the text is decoded already, whatever it declares
    parser.buffer_text = True
    open_elements = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        plain = {name.lower(): value for name, value in attributes.items()}
        element = Element(tag.rpartition(":")[2].lower(), plain, parser.CurrentLineNumber + skipped)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(data: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += data

    def refuse(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped
        raise FileError("it declares an XML entity, and those are not expanded", line)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(stripped.encode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise FileError(f"it is not valid XML: {cause}", error.lineno + skipped) from None
    return open_elements[0].children[0]
