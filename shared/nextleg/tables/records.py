"""A JSON list of objects as a table. A nested value's column is its path, as in `link.id`."""

import json
from collections.abc import Iterator
from typing import Any

from nextleg.errors import InputError
from nextleg.tables.cells import Cells, pick_columns
from nextleg.tables.header import Header, Wanted


def read_records(utf8: bytes, wanted: Wanted, path: str) -> Cells:
    """`path` leads to the list, as in `result.records`, and is empty if the file is the list."""
    try:
        items = _list_at(json.loads(utf8, parse_int=str, parse_float=str), path, wanted.name)
        records = [dict(_flatten(item)) if isinstance(item, dict) else {} for item in items]
    except json.JSONDecodeError as error:
        raise InputError(f"{wanted.name}: not valid JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{wanted.name}: the JSON is nested too deeply") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if not items:
        names = list(wanted.required)
    header = Header(1, names, 0)
    rows = ([record.get(name, "") for name in names] for record in records)
    malformed = {row: "not an object" for row, record in enumerate(records, 1) if not record}
    return Cells(pick_columns(rows, wanted.positions(header)), 1, malformed=malformed)


def _list_at(document: Any, path: str, name: str) -> list[Any]:
    for key in filter(None, path.split(".")):
        document = document.get(key) if isinstance(document, dict) else None
    if not isinstance(document, list):
        raise InputError(f"{name}: there is no list of rows at {path or 'the top of the JSON'}")
    return document


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, str | None):
            yield prefix + key, (value or "").encode(errors="replace").decode()
        else:
            yield prefix + key, json.dumps(value).replace('"', "")
