"""A streaming XML parser for the OEM, OMM and EOF readers.

It builds no tree, so a large file needs little memory. It refuses entity declarations, whose expansion could be
unbounded.
"""

from collections.abc import Callable
from xml.parsers import expat

from orbsh import limits
from orbsh.formats.source import Source

_DEEPEST = 100


def walk(source: Source, closed: Callable[[str, str, dict[str, str]], None]) -> None:
    """Call `closed(tag, text, attributes)` as each element ends. Entity declarations are refused."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    attributes: list[dict[str, str]] = []
    text: list[str] = []

    def start(_tag: str, given: dict[str, str]) -> None:
        attributes.append(given)
        text.clear()
        if len(attributes) > _DEEPEST:
            raise source.error(f"elements are nested over {_DEEPEST} deep", line=parser.CurrentLineNumber)

    def end(tag: str) -> None:
        source.line = parser.CurrentLineNumber
        closed(tag.rpartition(":")[2], "".join(text).strip()[: limits.LINE_CHARACTERS], attributes.pop())
        text.clear()

    def refuse(*_declaration: object) -> None:
        raise source.error(
            "it declares XML entities, which are not read", "remove the DOCTYPE", parser.CurrentLineNumber
        )

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(source.text.lstrip(), True)
    except expat.ExpatError as error:
        raise source.error(f"the XML is cut or broken ({expat.ErrorString(error.code)})", line=error.lineno) from None
    source.line = 0
