"""Small TOML files that people edit, checked against a pydantic model."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from nextleg.errors import InputError
from nextleg.files import read_bytes
from nextleg.tables.decoding import to_utf8

Settings = TypeVar("Settings", bound=BaseModel)


def read_toml(path: Path) -> dict[str, object]:
    try:
        return tomllib.loads(to_utf8(read_bytes(path), str(path)).decode())
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def check_settings(model: type[Settings], values: dict[str, object], name: str) -> Settings:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        if first["type"] == "missing":
            raise InputError(f"{name}: {key} is missing") from None
        if first["type"] == "extra_forbidden":
            raise InputError(f"{name}: {key} is not a known setting") from None
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{name}: {key}: {cause}" if key else f"{name}: {cause}") from None
