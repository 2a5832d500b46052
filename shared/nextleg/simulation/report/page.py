"""The page: headline figures, then sections of tables and plots. All text in it stays text."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from nextleg.files import atomic_write
from nextleg.simulation.grid import Grid
from nextleg.simulation.report.svg import Figure


class Headline(NamedTuple):
    value: str
    label: str
    detail: str = ""


class Section(NamedTuple):
    title: str
    text: str
    figures: Sequence[Figure] = ()
    grids: Sequence[Grid] = ()


def write_page(
    path: Path,
    title: str,
    lead: str,
    sections: Sequence[Section],
    headlines: Sequence[Headline] = (),
) -> None:
    templates = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        title=title, lead=lead, sections=sections, headlines=headlines
    )
    with atomic_write(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
