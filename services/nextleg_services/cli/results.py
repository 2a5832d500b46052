"""What commands that measure things do with their results."""

import os
from collections.abc import Iterable
from pathlib import Path

from nextleg.errors import InputError
from nextleg.simulation.grid import Grid
from nextleg_services.cli.terminal import output

SITE_FILE_SUFFIXES = (".csv", ".parquet", ".toml", ".tsv", ".xlsx")


def check_destination(path: Path, in_use: Iterable[Path] = ()) -> None:
    """Before the work is done, refuse a file that cannot be written or that must be kept."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: may not be written")
    if path.resolve() in map(Path.resolve, in_use):
        raise InputError(f"{path}: would replace a file that is in use; name another")


def site_files(site: Path) -> list[Path]:
    """The tables and settings in a site's folder, which no result may replace."""
    return [path for path in site.glob("*") if path.suffix.lower() in SITE_FILE_SUFFIXES]


def print_grid(grid: Grid) -> None:
    from rich import box
    from rich.table import Table

    table = Table(
        title=grid.title,
        caption=grid.note,
        box=box.SIMPLE_HEAD,
        title_style="bold",
        pad_edge=False,
        collapse_padding=True,
    )
    for number, heading in enumerate(grid.header):
        # A heading may wrap, but no figure is ever cut short.
        width = max(map(len, [*heading.split(), *(row[number] for row in grid.rows)]), default=0)
        table.add_column(heading, justify="right" if number else "left", min_width=width)
    for row in grid.rows:
        table.add_row(*row)
    output.print(table, crop=False)
