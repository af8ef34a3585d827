"""The page at /: static files that call the same API as any other client."""

from functools import cache
from importlib.resources import files
from typing import get_args

from fastapi import APIRouter, HTTPException, Response

from estimation.settings import Estimator, Settings
from service.reports.text import estimator_name

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_POLICY = "; ".join(
    (
        "default-src 'none'",
        "script-src 'self'",
        "style-src 'self' 'unsafe-inline'",  # the report's frame inherits this policy
        "connect-src 'self'",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    )
)


@cache
def _assets() -> dict[str, bytes]:
    assets = {item.name: item.read_bytes() for item in (files(__name__) / "assets").iterdir()}
    boxes = "".join(
        f'<label><input type="checkbox" name="estimators" value="{name}" data-as="member"'
        f"{' checked' * (name in Settings.estimators)}> {estimator_name(name)}</label>"
        for name in get_args(Estimator)
    )
    assets["index.html"] = assets["index.html"].replace(b"<!-- estimators -->", boxes.encode())
    return assets


@router.api_route("/", methods=["GET", "HEAD"])
async def page() -> Response:
    return await asset("index.html")


@router.get("/page/{name}")
async def asset(name: str) -> Response:
    media_type = _MEDIA_TYPES.get(name.rpartition(".")[2])
    if media_type is None or name not in _assets():
        raise HTTPException(404, "The page has no such file.")
    headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}
    return Response(_assets()[name], media_type=media_type, headers=headers)
