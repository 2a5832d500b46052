"""A drawing as plain data, which the page's template turns into SVG."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


class Mark(NamedTuple):
    tag: str
    attributes: Mapping[str, str]
    text: str = ""


class Pen(NamedTuple):
    colour: str
    dashes: str = "none"
    """So that lines can be told apart without their colours."""


class Figure(NamedTuple):
    title: str
    width: int
    height: int
    marks: Sequence[Mark]
    legend: Sequence[tuple[str, Pen]] = ()
    note: str = ""


GUIDE = Pen("#1c2430", "2 3")
_PENS = {
    "live": Pen("#0b63ce"),
    "static": Pen("#6b7686", "6 3"),
    "nda": Pen("#c27c00", "2 3"),
    "pra": Pen("#c8452d", "8 3 2 3"),
    "fra": Pen("#8a56b8", "11 4"),
    "hindsight": Pen("#13866b", "4 4"),
}


def pen_for(name: str, number: int = 0) -> Pen:
    """A policy has the same pen in every plot. Other series take them in turn."""
    return _PENS.get(name) or list(_PENS.values())[number % len(_PENS)]


def mark(tag: str, text: str = "", style: str = "", **attributes: str | float) -> Mark:
    """`style` names a class in the style sheet. An underscore in an attribute is a hyphen."""
    written = {
        name.replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}"
        for name, value in attributes.items()
    }
    return Mark(tag, written | ({"class": style} if style else {}), text)


def trail(points: Iterable[tuple[float, float]]) -> str:
    """The path data for a line through points."""
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def stroke(points: Iterable[tuple[float, float]], pen: Pen, style: str = "line") -> Mark:
    return mark(
        "path", style=style, d=trail(points), stroke=pen.colour, stroke_dasharray=pen.dashes
    )
