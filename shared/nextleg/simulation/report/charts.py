"""Bar and line charts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from nextleg.simulation.report.svg import GUIDE, Figure, Mark, Pen, mark, pen_for, stroke

_WIDTH, _HEIGHT = 480, 290
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, _WIDTH - 18, 26, _HEIGHT - 46
_BAR_ROW, _BAR_LEFT, _BAR_RIGHT = 30, 80, _WIDTH - 70

Point = tuple[float, float]


class Bar(NamedTuple):
    name: str
    value: float
    """At least zero."""
    text: str


class Axis(NamedTuple):
    label: str
    style: str = "g"
    """The format of its numbers."""
    spans: Sequence[float] = ()
    """Values that it shows, whatever the data."""


class Series(NamedTuple):
    name: str
    points: Sequence[Point]
    margins: Sequence[float] = ()
    """Half the length of each point's error bar."""


def bar_chart(title: str, bars: Sequence[Bar]) -> Figure:
    longest = max((bar.value for bar in bars), default=0) or 1
    marks = []
    for number, bar in enumerate(bars):
        y, colour = (number + 0.5) * _BAR_ROW, pen_for(bar.name, number).colour
        length = max(1.5, (_BAR_RIGHT - _BAR_LEFT) * bar.value / longest)
        marks += [
            mark("text", bar.name, "name end", x=_BAR_LEFT - 10, y=y),
            mark("rect", x=_BAR_LEFT, y=y - 9, width=length, height=18, rx=2, fill=colour),
            mark("text", bar.text, "name", x=_BAR_LEFT + length + 8, y=y),
        ]
    return Figure(title, _WIDTH, len(bars) * _BAR_ROW, marks)


def line_chart(
    title: str,
    x_axis: Axis,
    y_axis: Axis,
    series: Sequence[Series],
    guide: Series | None = None,
    note: str = "",
) -> Figure:
    """`guide` is a dotted line to judge the others by."""
    everything = [*series, guide] if guide else series
    x_ticks = _ticks([*x_axis.spans, *(x for each in everything for x, _ in each.points)])
    y_ticks = _ticks([*y_axis.spans, *(y for each in everything for y in _heights(each))])
    across, up = _scale(x_ticks, _LEFT, _RIGHT), _scale(y_ticks, _BOTTOM, _TOP)

    def place(point: Point) -> Point:
        return across(point[0]), up(point[1])

    marks = [
        mark("text", y_axis.label, x=0, y=8),
        mark("text", x_axis.label, "middle", x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 8),
    ]
    for x in x_ticks:
        marks.append(mark("text", format(x, x_axis.style), "middle", x=across(x), y=_BOTTOM + 16))
    for y in y_ticks:
        marks.append(mark("line", style="rule", x1=_LEFT, x2=_RIGHT, y1=up(y), y2=up(y)))
        marks.append(mark("text", format(y, y_axis.style), "end", x=_LEFT - 8, y=up(y)))
    legend = [(each.name, pen_for(each.name, number)) for number, each in enumerate(series)]
    for each, (_, pen) in zip(series, legend, strict=True):
        marks += _plot(each, pen, place)
    if guide:
        marks.append(stroke(map(place, guide.points), GUIDE, "guide"))
        legend.append((guide.name, GUIDE))
    return Figure(title, _WIDTH, _HEIGHT, marks, legend, note)


def _plot(series: Series, pen: Pen, place: Callable[[Point], Point]) -> Iterator[Mark]:
    if series.points:
        yield stroke(map(place, series.points), pen)
    for (x, y), margin in zip(series.points, series.margins, strict=False):
        yield stroke(map(place, [(x, y - margin), (x, y + margin)]), Pen(pen.colour), "guide")
    for x, y in map(place, series.points):
        yield mark("circle", style="dot", cx=x, cy=y, r=3.5, fill=pen.colour)


def _heights(series: Series) -> Iterator[float]:
    margins = series.margins or [0] * len(series.points)
    for (_, y), margin in zip(series.points, margins, strict=True):
        yield from (y - margin, y + margin)


def _ticks(values: Sequence[float]) -> list[float]:
    """About five round numbers that span the values."""
    low, high = min(values, default=0), max(values, default=0)
    if high - low < 1e-9:
        high = low + 1
    unit = 10.0 ** math.floor(math.log10((high - low) / 6))
    gap = next(unit * times for times in (1, 2, 5, 10) if unit * times >= (high - low) / 6)
    first, last = math.floor(low / gap + 1e-9), math.ceil(high / gap - 1e-9)
    return [number * gap for number in range(first, last + 1)]


def _scale(ticks: Sequence[float], start: float, end: float) -> Callable[[float], float]:
    return lambda value: start + (end - start) * (value - ticks[0]) / (ticks[-1] - ticks[0])
