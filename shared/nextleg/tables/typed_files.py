"""Workbooks and Parquet: files whose cells have types of their own."""

import io
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from nextleg.errors import InputError
from nextleg.tables.cells import Cells, Column, pick_columns
from nextleg.tables.header import Header, Wanted


def read_parquet(data: bytes, wanted: Wanted) -> Cells:
    try:
        names = pq.read_schema(pa.BufferReader(data)).names
        header = wanted.best_header([names])
        positions = wanted.positions(header)
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names)
        columns = {
            column: Column.of(file.read([names[at]]).column(0)) for column, at in positions.items()
        }
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{wanted.name}: not a readable Parquet table ({error})") from None
    return Cells(columns, first_row=1, other_columns=header.others(positions))


def read_workbook(data: bytes, wanted: Wanted) -> Cells:
    """Read the first visible sheet that has the most wanted columns."""
    header, rows = max(
        ((wanted.best_header(rows), rows) for rows in _sheets(data, wanted.name)),
        key=lambda sheet: sheet[0].matches,
        default=(Header(0, (), 0), []),
    )
    positions = wanted.positions(header)
    columns = pick_columns(rows[header.row :], positions)
    return Cells(columns, header.row + 1, other_columns=header.others(positions))


def _sheets(data: bytes, name: str) -> list[list[list[str]]]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        ]
    except CalamineError as error:
        raise InputError(f"{name}: not a readable workbook ({error})") from None
    return [[[_as_text(cell) for cell in row] for row in sheet] for sheet in sheets]


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
