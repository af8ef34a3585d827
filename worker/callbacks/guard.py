"""Which callbacks are allowed. A caller must not reach the operator's network through us."""

import base64
import binascii
import ipaddress
import socket
from ipaddress import IPv4Address, IPv6Address

import httpx

from worker.settings import WorkerSettings
from worker.store import Callback

SECRET_PREFIX = "whsec_"
SHORTEST_SECRET_BYTES = 16
STANDARD_SECRET_BYTES = range(24, 65)
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_PROTOCOL_ASSIGNMENTS = ipaddress.ip_network("192.0.0.0/24")  # global to some Python 3.11s


class CallbackRefused(ValueError):
    """The message is fit for the caller. `field` is "callback.url" or "callback.secret"."""

    def __init__(self, field: str, fault: str) -> None:
        super().__init__(f"callback.{field} {fault}")
        self.field = f"callback.{field}"


def check_callback(callback: Callback, settings: WorkerSettings) -> None:
    """Refuse what is plainly wrong, with no look-up. Names are judged when they are called."""
    host = parse_url(callback.url).raw_host.decode().rstrip(".")
    if host == "localhost" or host.endswith(".localhost"):
        host = "127.0.0.1"
    if literal := _literal_address(host):
        check_address(literal, settings)
    signing_key(callback.secret, settings)


def parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        valid_port = url.port is None or 0 < url.port < 65_536
        valid = url.scheme in ("http", "https") and url.host and valid_port
    except (httpx.InvalidURL, ValueError):
        valid = False
    if not valid:
        raise CallbackRefused("url", "must be an http or https URL with a host.")
    if url.userinfo:
        raise CallbackRefused("url", "must not hold a user name or password: check the signature.")
    return url


def check_address(text: str, settings: WorkerSettings) -> None:
    address = _unwrapped(ipaddress.ip_address(text))
    if any(address in network for network in settings.callback_allowed_networks):
        return
    if not _is_public(address):
        raise CallbackRefused(
            "url",
            "leads to a private, loopback or link-local address. The operator can allow its "
            "network with SURVCDF_CALLBACK_ALLOWED_NETWORKS.",
        )


def signing_key(secret: str | None, settings: WorkerSettings) -> bytes:
    """The job's own secret, or else the operator's: base64, after an optional "whsec_"."""
    if not secret and settings.callback_secret:
        secret = settings.callback_secret.get_secret_value()
    if not secret:
        raise CallbackRefused("secret", "is needed, since SURVCDF_CALLBACK_SECRET is not set.")
    encoded = secret.removeprefix(SECRET_PREFIX).rstrip("=")
    try:
        key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if len(key) < SHORTEST_SECRET_BYTES:
        raise CallbackRefused(
            "secret",
            f"must be {SECRET_PREFIX} and then 24 to 64 random bytes in base64, such as "
            "`openssl rand -base64 32` prints.",
        )
    return key


def secret_warning(name: str, secret: str | None, settings: WorkerSettings) -> str | None:
    """For a secret that is accepted, but not of a length that Standard Webhooks allows."""
    if len(signing_key(secret, settings)) in STANDARD_SECRET_BYTES:
        return None
    return (
        f"{name} is not 24 to 64 bytes long, as Standard Webhooks requires, so a receiver may "
        "reject it. `openssl rand -base64 32` prints one that is."
    )


def _literal_address(host: str) -> str | None:
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        pass
    try:
        return socket.inet_ntoa(socket.inet_aton(host))  # also 127.1, 0x7f000001 and the like
    except (OSError, ValueError):
        return None


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """The IPv4 address that an IPv6 one stands for, if it does."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(int(address) & 0xFFFF_FFFF)
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    special = (
        address.is_multicast
        or address.is_reserved
        or address in _PROTOCOL_ASSIGNMENTS
        or (isinstance(address, IPv6Address) and address.is_site_local)
    )
    return address.is_global and not special
