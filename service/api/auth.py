"""Authentication: the dependency through which every route under /v1 learns who is calling."""

import hashlib
import hmac
from functools import cache
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.api.problems.kinds import Kind, Refusal
from service.api.runtime import Running, Runtime

COMMON_REFUSALS = (Kind.UNAUTHORIZED, Kind.FOREIGN_SITE, Kind.RATE_LIMITED, Kind.UNAVAILABLE)
# No owner of a key can have this name, so keyless data stay apart if keys are set later.
KEYLESS_OWNER = "(keyless)"

_bearer = HTTPBearer(
    scheme_name="ApiKey",
    description="A key from SURVCDF_API_KEYS. A server that has none needs none.",
    auto_error=False,
)


async def _owner(
    request: Request,
    runtime: Running,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> str:
    owner = _owner_of(credentials.credentials if credentials else None, runtime)
    request.state.owner = owner
    runtime.request_rate.spend(owner)
    return owner


def _owner_of(key: str | None, runtime: Runtime) -> str:
    if not runtime.settings.api_keys:
        return KEYLESS_OWNER
    if not key:
        raise _refusal("Send your API key in the header Authorization: Bearer KEY.", "Bearer")
    # Digests of equal length, all compared, so that the time taken says nothing of any key.
    offered = _digest(key)
    owners = [owner for owner, known in _digests(runtime) if hmac.compare_digest(offered, known)]
    if not owners:
        raise _refusal("This API key is not known here.", 'Bearer error="invalid_token"')
    return owners[0]


@cache
def _digests(runtime: Runtime) -> list[tuple[str, bytes]]:
    return [(owner, _digest(key.get_secret_value())) for owner, key in runtime.settings.api_keys]


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def _refusal(detail: str, challenge: str) -> Refusal:
    return Refusal(Kind.UNAUTHORIZED, detail, headers={"WWW-Authenticate": challenge})


Owner = Annotated[str, Depends(_owner)]
