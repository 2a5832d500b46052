"""A feed's description: where it is, and what its columns mean."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from nextleg.errors import InputError
from nextleg.network.site_settings import FORMAT, FormatVersion, Zone
from nextleg.tables.settings import check_settings, read_toml
from nextleg.tables.times import DateOrder

_SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("shipped").glob("*.toml"))}
_VARIABLE = re.compile(r"\$\{(\w+)\}")

Seconds = Annotated[float, Field(gt=0)]
Marks = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda marks: map(str, marks if isinstance(marks, list | tuple) else [marks])),
]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class PlaceColumns(_Section):
    """What a table calls the columns that say which road a row is about."""

    link_id: str | None = None
    line: str | None = None
    from_lat: str | None = None
    from_lon: str | None = None
    to_lat: str | None = None
    to_lon: str | None = None
    lat: str | None = None
    lon: str | None = None
    bearing: str | None = None

    def named(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)

    @property
    def has_coordinates(self) -> bool:
        return bool(self.line or self.from_lat or self.lat)

    @model_validator(mode="after")
    def _coordinates_are_whole(self) -> Self:
        for group in (("from_lat", "from_lon", "to_lat", "to_lon"), ("lat", "lon")):
            if 0 < len(self.named().keys() & group) < len(group):
                raise ValueError(f"name all of {', '.join(group)}, or none")
        return self


class LinkColumns(PlaceColumns):
    arc_id: str | None = None


class Columns(PlaceColumns):
    time: str | None = None
    travel_time: str | None = None
    speed: str | None = None
    samples: str | None = None
    start: str | None = None
    end: str | None = None

    @property
    def lists_closures(self) -> bool:
        return bool(self.start or self.end)

    @model_validator(mode="after")
    def _says_what_and_where(self) -> Self:
        if bool(self.travel_time or self.speed) == self.lists_closures:
            raise ValueError("name travel_time or speed, or else start and end for closures")
        if not (self.link_id or self.has_coordinates):
            raise ValueError("name link_id, or columns with coordinates")
        return self


class FeedConfig(_Section):
    version: FormatVersion = FORMAT
    name: str
    url: str | None = None
    file: Path | None = None
    headers: dict[str, str] = {}
    poll_interval_s: Seconds = 60
    timeout_s: Seconds = 30
    max_bytes: int = Field(200_000_000, gt=0)
    """The most that an answer may hold, before or after it is unzipped."""
    stale_after_s: Seconds = 1800

    columns: Columns | None = None
    """None for DATEX II."""
    json_rows: str = ""
    timezone: Zone | None = None
    date_order: DateOrder | None = None
    speed_unit: Literal["km/h", "mph", "m/s", "ft/s"] = "km/h"
    travel_time_unit: Literal["s", "min", "ms"] = "s"
    good_rows: dict[str, Marks] = {}
    bad_rows: dict[str, Marks] = {}

    links: Path | None = None
    link_columns: LinkColumns = LinkColumns()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.url and self.file:
            raise ValueError("give url or file, not both")
        if self.url and not self.url.startswith(("http://", "https://")):
            raise ValueError("url must begin with http:// or https://")
        if self.links and self.columns and not self.columns.link_id:
            raise ValueError("links needs columns.link_id, to look each row up by")
        return self

    def request_url(self) -> str:
        """With secrets filled in, so not for logs."""
        if self.url is None:
            raise InputError(f"{self.name}: the feed has no url")
        return _VARIABLE.sub(lambda match: quote(self._secret(match), safe=""), self.url)

    def request_headers(self) -> dict[str, str]:
        """With secrets filled in, so not for logs."""
        return {name: _VARIABLE.sub(self._secret, value) for name, value in self.headers.items()}

    def _secret(self, variable: re.Match[str]) -> str:
        if secret := os.environ.get(variable[1], "").strip():
            return secret
        raise InputError(f"{self.name}: the environment variable {variable[1]} is not set")


def load_feed_config(source: Path | str) -> FeedConfig:
    """Read a TOML file, or the shipped configuration of that name."""
    path = _SHIPPED.get(str(source), Path(source))
    if not path.suffix and not path.is_file():
        raise InputError(f"{source}: neither a file nor one of {', '.join(_SHIPPED)}")
    values: dict[str, Any] = read_toml(path)
    for key in ("file", "links"):
        if isinstance(values.get(key), str):
            values[key] = path.parent / values[key]
    if (base := values.pop("extends", None)) is not None:
        if str(base) not in _SHIPPED:
            raise InputError(f"{path}: extends: {base} is not one of {', '.join(_SHIPPED)}")
        values = _extend(read_toml(_SHIPPED[base]), values)
    return check_settings(FeedConfig, {"name": path.stem} | values, str(path))


def _extend(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    if "file" in changes:
        base.pop("url", None)
    sections = (key for key in base if isinstance(changes.get(key), dict))
    merged = {key: base[key] | changes[key] for key in sections if isinstance(base[key], dict)}
    return base | changes | merged
