"""What commands that measure things do with their results."""

from pathlib import Path

from nextleg.errors import InputError
from nextleg.simulation.grid import Grid
from nextleg_services.cli.terminal import output


def check_destination(path: Path) -> None:
    """Refuse a file that cannot be written before the work is done, not after."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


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
