"""The ways that feeds write a line of points as text."""

import re
from itertools import accumulate

from nextleg.feeds.traffic.reports import Point

_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_ENCODED_VALUE = re.compile(r"[_-~]{0,6}[?-^]")


def parse_line(text: str) -> tuple[Point, ...]:
    """Read WKT or GeoJSON coordinates (longitude first), `lat,lon` pairs, or an encoded polyline.

    A point that the text stops in the middle of is left out.
    """
    if not re.search(r"\d", text):
        return _decode_polyline(text)
    if text[0] == "[" or text[0].isalpha():
        parts = text.split("]") if text[0] == "[" else text.partition("(")[2].split(",")
        positions = map(_NUMBER.findall, parts)
        return tuple((float(at[1]), float(at[0])) for at in positions if len(at) > 1)
    numbers = _NUMBER.findall(text)
    points = tuple(zip(map(float, numbers[::2]), map(float, numbers[1::2]), strict=False))
    cut_off = len(points) > 2 and len(numbers) % 2 == 0 and _is_cut_off(numbers)
    return points[:-1] if cut_off else points


def _is_cut_off(numbers: list[str]) -> bool:
    *others, last = (len(number.partition(".")[2]) for number in numbers)
    return last < min(4, *others)


def _decode_polyline(text: str) -> tuple[Point, ...]:
    """Google's format: changes in degrees × 100,000, in groups of five bits, the lowest first."""
    changes = []
    for value in _ENCODED_VALUE.findall(text):
        bits = sum((ord(char) - 63 & 31) << 5 * place for place, char in enumerate(value))
        changes.append(~(bits >> 1) if bits & 1 else bits >> 1)
    pairs = zip(accumulate(changes[::2]), accumulate(changes[1::2]), strict=False)
    return tuple((lat / 1e5, lon / 1e5) for lat, lon in pairs)
