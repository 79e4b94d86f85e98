"""Reads a user's XML within limits. A document type is refused, so no entity is expanded or fetched."""

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from controller.errors import InputError

MAX_DEPTH = 100
MAX_ELEMENTS = 1_000_000


def parse_xml(text: str, source: Path) -> Element:
    """The root. Tags lose their prefixes, which programs choose freely and often fail to declare."""
    parser, builder = expat.ParserCreate(), TreeBuilder()
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    depth = elements = 0

    def refuse(cause: str) -> None:
        raise InputError(source, cause, f"line {parser.CurrentLineNumber + blank_lines}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > MAX_DEPTH or elements > MAX_ELEMENTS:
            refuse(f"is beyond the limits of {MAX_ELEMENTS:,} elements, nested {MAX_DEPTH} deep")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = lambda *_: refuse("has a DOCTYPE, which is not safe to read; remove it")
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"is not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(source, cause, f"line {error.lineno + blank_lines}") from None
    return builder.close()
