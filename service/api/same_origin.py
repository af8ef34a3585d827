"""Keeps other web pages away from a server that has no keys.

A page can make its visitor's browser call localhost, directly or under a name of its own that
it has pointed there. The browser then tells on it, in Origin or in Host.
"""

import ipaddress
import re

from starlette.datastructures import Headers

from service.api.problems.kinds import Kind, Refusal
from service.settings import ApiSettings, is_loopback

_AUTHORITY = re.compile(r"(\[[0-9a-f:.]+\]|[\w.-]+)(:\d+)?", re.ASCII)


def refuse_foreign_sites(headers: Headers, settings: ApiSettings) -> None:
    if settings.api_keys:
        return
    host = headers.get("host", "").lower()
    if not _is_our_name(host, settings):
        raise Refusal(
            Kind.FOREIGN_SITE,
            "Without API keys this server answers only to its own names, and the Host header is "
            "not one. Call it as localhost, or list the name in SURVCDF_ALLOWED_HOSTS.",
        )
    if not _is_from_our_page(headers, host):
        raise Refusal(
            Kind.FOREIGN_SITE,
            "Without API keys this server takes no requests from other web pages, and the Origin "
            "of this one is not its own.",
        )


def _is_our_name(host: str, settings: ApiSettings) -> bool:
    authority = _AUTHORITY.fullmatch(host)
    if authority is None:
        return False
    name = authority[1]
    if is_loopback(name) or name in settings.allowed_hosts or host in settings.allowed_hosts:
        return True
    return settings.allow_no_keys and _is_address(name)  # an address cannot be pointed elsewhere


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True


def _is_from_our_page(headers: Headers, host: str) -> bool:
    if "origin" in headers:
        return headers["origin"].lower() in (f"http://{host}", f"https://{host}")
    # An image or a script is fetched with no Origin. Following a link to us is harmless.
    is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return not is_foreign or headers.get("sec-fetch-dest") == "document"
