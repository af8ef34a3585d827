"""Settings of the store and the workers, each read from SURVCDF_ plus its name in capitals."""

import ipaddress
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    ByteSize,
    Field,
    IPvAnyNetwork,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

DAY = 86_400
_PRIVATE_NETWORKS = "127.0.0.0/8,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,::1/128,fc00::/7"
_SCHEMES = ("redis://", "rediss://", "unix://")
Settings = TypeVar("Settings", bound=BaseSettings)


class ConfigurationError(ValueError):
    """The message is meant for the operator's terminal, and holds no secret."""


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SURVCDF_", env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    redis_timeout_seconds: PositiveFloat = 5
    store_max_bytes: ByteSize | None = None  # None: the store's own limit alone
    store_folder: Path | None = None  # given, the free space of its disk is watched
    retention_seconds: PositiveFloat = 7 * DAY
    max_queued_jobs: PositiveInt = 100_000

    lease_seconds: Annotated[float, Field(ge=1)] = 15
    max_tries: PositiveInt = 5
    max_step_seconds: PositiveFloat = 3600
    stop_seconds: PositiveFloat = 5
    alive_file: Path | None = None  # touched each second while the worker can take work

    callback_secret: SecretStr | None = None
    callback_allowed_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = ()
    callback_timeout_seconds: PositiveFloat = 10
    callback_retry_seconds: Annotated[tuple[PositiveFloat, ...], NoDecode] = (
        *(2, 5, 15, 60, 300, 1800),
        *(7200, 18_000, 36_000, 36_000),
    )

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"  # auto: text in a terminal

    def required_redis_url(self) -> str:
        if self.redis_url is None:
            raise ConfigurationError(
                "SURVCDF_REDIS_URL is not set. Give the address of a Redis or Valkey, such as "
                "redis://HOST:6379/0, or run `survcdf serve`, which brings its own."
            )
        return self.redis_url.get_secret_value()

    @field_validator("redis_url")
    @classmethod
    def _check_scheme(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().lower().startswith(_SCHEMES):
            raise ValueError("must start with redis://, rediss:// or unix://")
        return url

    @field_validator("callback_allowed_networks", mode="before")
    @classmethod
    def _split_networks(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        names = _split(value.replace("private", _PRIVATE_NETWORKS))
        return [ipaddress.ip_network(name, strict=False) for name in names]

    @field_validator("callback_retry_seconds", mode="before")
    @classmethod
    def _split_delays(cls, value: Any) -> Any:
        return _split(value) if isinstance(value, str) else value

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _ignore_case(cls, value: str) -> str:
        return value.lower()


def from_environment(kind: type[Settings]) -> Settings:
    try:
        return kind()
    except ValidationError as error:
        faults = [
            f"SURVCDF_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        ]
        # Not chained: pydantic's own message quotes the value, which may hold a password.
        raise ConfigurationError(" ".join(faults)) from None


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]
