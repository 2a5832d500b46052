"""The tracks of a GPX 1.0 or 1.1 file."""

import re
from collections.abc import Iterator
from io import BytesIO, StringIO
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from nextleg.errors import InputError
from nextleg.feeds.fixes import Fix
from nextleg.feeds.gps.parsed import Parsed
from nextleg.feeds.values import instant, number

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")


def read_gpx(data: bytes, name: str, vehicle_id: str) -> Parsed:
    """A track's name is its vehicle; `vehicle_id` is that of a track with none."""
    try:
        parsed = Parsed.sift(_fixes(data, vehicle_id))
    except DefusedXmlException:
        raise InputError(f"{name}: declares XML entities, which GPX has no use for") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name}: is not well-formed XML: {error}") from None
    if not any(parsed):
        raise InputError(f"{name}: has no GPX track points (trkpt); a planned route is not a log")
    return parsed


def _fixes(data: bytes, vehicle_id: str) -> Iterator[Fix]:
    track: list[Fix] = []
    for _, element in iterparse(_decoded(data)):
        if _tag(element) == "trkpt":
            track.append(_fix(element))
            element.clear()
        elif _tag(element) == "trk":
            track_name = element.findtext("{*}name", "").strip() or vehicle_id
            yield from (fix._replace(vehicle_id=track_name) for fix in track)
            track = []


def _decoded(data: bytes) -> BytesIO | StringIO:
    """The XML parser knows no East Asian encoding, so a declared one is decoded here."""
    declared = _DECLARED_ENCODING.match(data)
    return StringIO(data.decode(declared[1].decode())) if declared else BytesIO(data)


def _fix(point: Element) -> Fix:
    """GPX 1.0 has speed, in m/s, and course. Writers of 1.1 put them among the extensions."""
    return Fix(
        "",
        instant(point.findtext("{*}time")),
        number(point.get("lat")),
        number(point.get("lon")),
        number(point.findtext(".//{*}speed")),
        number(point.findtext(".//{*}course")),
    )


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
