"""XML as a stream of events, with no entities."""

from collections.abc import Callable
from xml.parsers import expat

from balancing.intake.core.findings import Unreadable


def xml_parser(
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    characters: Callable[[str], None],
    doctype_refusal: str,
) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise Unreadable(doctype_refusal)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    return parser
