"""The page at /: static files that call the same API as any other client."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Response
from jinja2 import Environment, PackageLoader

from service.reports.text import estimator_name

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "csv": "text/csv"}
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
# When the form offers each estimator. `small_area` has a question of its own.
_ESTIMATORS = {
    "auto": "!frame=none",
    "kaplan_meier": "durations=lengths durations=dates durations=both",
    "model_based": "frame=file frame=within",
    "model_assisted": "frame=file frame=within",
    "reweighted": "!frame=none",
    "turnbull": "durations=bands durations=intervals durations=status",
}


@cache
def _assets() -> dict[str, bytes]:
    assets = {item.name: item.read_bytes() for item in (files(__name__) / "assets").iterdir()}
    templates = Environment(loader=PackageLoader(__name__), autoescape=True, trim_blocks=True)
    index = templates.get_template("index.html")
    html = index.render(estimators=_ESTIMATORS, estimator_name=estimator_name)
    return assets | {"index.html": html.encode()}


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
