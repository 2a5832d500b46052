"""Every setting. Each is also the variable NEXTLEG_<NAME>; a flag beats a variable."""

import ipaddress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from nextleg.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NEXTLEG_", env_ignore_empty=True, frozen=True)

    site: Path | None = None
    model: Path | None = None
    feeds: Annotated[tuple[Path, ...], NoDecode] = ()
    gtfs_realtime_url: SecretStr | None = None
    gtfs_realtime_interval_s: float = Field(15, ge=1)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=1, le=65535)
    clock: Literal["wall", "feeds"] = "wall"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    state_dir: Path | None = None
    redis: SecretStr = SecretStr("redis://127.0.0.1:6379")
    prefix: str = Field("nextleg", pattern=r"^[A-Za-z0-9-]{1,40}$")
    keep_days: float = Field(7, gt=0)

    kafka: str | None = None
    kafka_partitions: int = Field(8, ge=1)
    kafka_replication: int = Field(1, ge=1)
    kafka_session_timeout_s: float = Field(10, ge=1, le=60)
    route_topics: Literal["per-vehicle", "single"] = "per-vehicle"

    policy: Literal["live", "pra", "nda", "fra"] | None = None
    beta_s2: float | None = Field(None, gt=0)
    mlv: int | None = Field(None, ge=1)
    mn: int | None = Field(None, ge=1)
    sharing_time_limit_s: float = Field(5, gt=0, le=60)

    @field_validator("feeds", mode="before")
    @classmethod
    def _split_on_commas(cls, value: Any) -> Any:
        return [part.strip() for part in value.split(",")] if isinstance(value, str) else value

    @field_validator("redis")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr) -> SecretStr:
        if not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("must start with redis://, rediss:// or unix://")
        return url

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """From the environment and the flags that were given."""
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            problems = (
                f"setting {problem['loc'][0]} (NEXTLEG_{str(problem['loc'][0]).upper()}): "
                + problem["msg"].removeprefix("Value error, ")
                for problem in error.errors()
            )
            raise InputError("; ".join(problems)) from None

    @property
    def site_folder(self) -> Path:
        if self.site is None:
            raise InputError("give the site's folder, as an argument or as NEXTLEG_SITE")
        return self.site

    @property
    def keep_s(self) -> int:
        return round(self.keep_days * 86_400)

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"
