"""The API's settings, each read from the variable SURVCDF_ plus its name in capitals."""

import ipaddress
import re
from typing import Annotated, Any

from pydantic import PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from worker.settings import ConfigurationError, from_environment

MEBIBYTE = 2**20
_OWNER = re.compile(r"[\w.@+-]{1,64}", re.ASCII)
_ROOT_PATH = re.compile(r"(/[\w~-][\w.~-]*)*", re.ASCII)
_KEY = re.compile(r"[!-~]+")


class ApiSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SURVCDF_", env_ignore_empty=True, frozen=True)

    api_keys: Annotated[tuple[tuple[str, SecretStr], ...], NoDecode] = ()  # (owner, key)
    allow_no_keys: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    root_path: str = ""  # under which a proxy serves the API

    max_body_bytes: PositiveInt = 256 * MEBIBYTE
    max_upload_bytes: PositiveInt = 1024 * MEBIBYTE
    max_json_values: PositiveInt = 32_000_000
    max_dataset_rows: PositiveInt = 20_000_000
    max_dataset_cells: PositiveInt = 200_000_000
    max_sample_rows: PositiveInt = 1_000_000
    max_job_seconds: PositiveFloat = 86_400
    max_job_memory_bytes: PositiveInt = 4096 * MEBIBYTE
    max_requests_per_minute: PositiveInt = 120_000
    max_submissions_per_minute: PositiveInt = 12_000
    max_wait_seconds: PositiveFloat = 300
    body_idle_seconds: PositiveFloat = 60

    request_processes: PositiveInt = 2  # for each pool
    request_memory_bytes: PositiveInt = 3072 * MEBIBYTE
    request_seconds: PositiveFloat = 600

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, value: Any) -> Any:
        return _owners_and_keys(value) if isinstance(value, str) else value

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, value: str) -> str:
        path = f"/{value.strip('/')}".rstrip("/")
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("must be a path such as /survcdf, of letters, digits and ._~-")
        if path in ("/v1", "/docs", "/page"):
            raise ValueError(f"cannot be {path}, which is one of the API's own paths")
        return path

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, value: Any) -> Any:
        if isinstance(value, str):
            return tuple(name.strip().lower() for name in value.split(",") if name.strip())
        return value


def check_exposure(host: str) -> None:
    """Raise ConfigurationError if the settings are malformed, or would open `host` to anybody."""
    settings = from_environment(ApiSettings)
    if not (settings.api_keys or settings.allow_no_keys or is_loopback(host)):
        raise ConfigurationError(
            f"Refusing to listen on {host or 'every address'} without API keys: anyone who can "
            "reach it could read and delete every dataset. Set SURVCDF_API_KEYS=owner:key, or "
            "SURVCDF_ALLOW_NO_KEYS=1 if something else controls access."
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _owners_and_keys(text: str) -> tuple[tuple[str, str], ...]:
    owners: dict[str, str] = {}
    for position, entry in enumerate(text.rstrip(", \n").split(","), start=1):
        owner, _, key = (part.strip() for part in entry.partition(":"))
        if not (_OWNER.fullmatch(owner) and _KEY.fullmatch(key)):
            raise ValueError(
                f"entry {position} is not owner:key, with an owner of up to 64 letters, digits "
                "or ._@+- and a key of printable ASCII with no space"
            )
        if owners.setdefault(key, owner) != owner:
            raise ValueError(f"entry {position} repeats the key of another owner")
    return tuple((owner, key) for key, owner in owners.items())
