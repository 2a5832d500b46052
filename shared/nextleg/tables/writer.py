"""Writing columns in the format that a file's name asks for."""

import csv
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from nextleg.errors import InputError
from nextleg.files import atomic_write


def write_table(path: Path, columns: Mapping[str, object]) -> None:
    """Write Parquet if the name ends so, else CSV. None and NaN are empty cells."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: workbooks are not written; name a .csv or .parquet file")
    table = pa.table({name: pa.array(cells, from_pandas=True) for name, cells in columns.items()})
    with atomic_write(path) as scratch:
        if path.suffix.lower() == ".parquet":
            pq.write_table(table, scratch, compression="zstd")
        else:
            _write_csv(scratch, table)


def _write_csv(path: Path, table: pa.Table) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.column_names)
        for batch in table.to_batches(max_chunksize=1 << 16):
            columns = (column.cast(pa.string()).to_pylist() for column in batch.columns)
            writer.writerows(zip(*columns, strict=True))
