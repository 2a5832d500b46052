"""Streaming the records out of a large XML file, with namespaces dropped."""

import io
from collections.abc import Collection, Iterator
from itertools import chain
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from nextleg.errors import InputError

_CHUNK_BYTES = 1 << 16


def records(stream: io.BufferedIOBase, name: str, tags: Collection[str]) -> Iterator[Element]:
    """Each element with one of these tags, which is emptied when the next is asked for.

    Prefixes need not be declared, so a record cut out of a larger file can be read by itself.
    """
    builder = TreeBuilder()
    finished: list[Element] = []

    def end(tag: str) -> None:
        element = builder.end(tag)
        element.tag = tag.rpartition(":")[2]
        if element.tag in tags:
            finished.append(element)

    def refuse_doctype(*_: object) -> None:
        # Without a DOCTYPE there are no entities, to expand without end or to fetch.
        raise InputError(f"{name}: not DATEX II, since it has a DOCTYPE")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = builder.start
    parser.CharacterDataHandler = builder.data
    parser.EndElementHandler = end
    for chunk in chain(iter(lambda: stream.read(_CHUNK_BYTES), b""), [b""]):
        _feed(parser, chunk, name)
        for element in finished:
            yield element
            element.clear()
        finished.clear()


def first(element: Element, *tags: str) -> Element | None:
    """The first descendant with the first of these tags that there is one of."""
    return next((found for tag in tags for found in element.iter(tag)), None)


def text(element: Element, *tags: str) -> str:
    found = first(element, *tags)
    return "" if found is None else "".join(found.itertext()).strip()


def _feed(parser: expat.XMLParserType, chunk: bytes, name: str) -> None:
    try:
        parser.Parse(chunk, not chunk)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{name}: not well-formed XML ({error})") from None
