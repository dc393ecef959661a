"""The socket that the server listens on, and the address by which others reach it."""

import ipaddress
import os
import re
import socket
from typing import NamedTuple

import psutil  # type: ignore[import-untyped]

from dockshift.model.errors import InputError

LOOPBACK = "127.0.0.1"

_MAX_BASE = 500  # letters, so that a phone can read the QR code
_BASE = re.compile(r"https?://([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?(/[\w.~%+/-]*)?", re.ASCII | re.IGNORECASE)


class Address(NamedTuple):
    """Where to listen, and the `url` that links carry if that is another."""

    host: str = LOOPBACK
    port: int = 0
    url: str | None = None

    @classmethod
    def checked(cls, host: str, port: int, url: str | None) -> "Address":
        """Read the flags."""
        if not host:  # as from an unset variable. To the system it would mean every address
            raise InputError("--host is empty. Leave it out, or give 0.0.0.0 for all of this machine's addresses.")
        return cls(host, port, None if url is None else checked_base(url, "--url"))


def checked_base(url: str, name: str) -> str:
    """Return an address that a link's path can follow. The error does not quote it, since it may hold a password."""
    if len(url) > _MAX_BASE or not _BASE.fullmatch(url):
        raise InputError(f"{name} should be an address such as https://example.org/bikes, with no password or query.")
    return url.rstrip("/")


def listen(host: str = LOOPBACK, port: int = 0) -> socket.socket:
    """Take a port, or with 0 any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, 0), family=family).close()
    except (OSError, TypeError):
        raise InputError(f"--host {host!r} is not an address of this machine. For all of them, give 0.0.0.0.") from None
    try:
        listener = socket.create_server((host, port), family=family, backlog=2_048)
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(
            f"Cannot serve on port {port}: {cause}. Choose another with --port, or give --port 0 for any free one."
        ) from None
    # Connections inherit these. Without the first, an answer's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # so that a vanished phone's is closed in the end
    return listener


def is_loopback(listener: socket.socket) -> bool:
    """Whether only this machine can reach it."""
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def address_of(listener: socket.socket) -> str:
    """Return its address for a browser, as `http://HOST:PORT`."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = _network_host(listener.family)
    if ":" in host:
        host = f"[{host}]"
    return f"http://{host}:{port}"


def _network_host(family: socket.AddressFamily) -> str:
    """Return this machine's first address on a network, or else its name."""
    for interface in psutil.net_if_addrs().values():
        for address in interface:
            if address.family == family:
                host = ipaddress.ip_address(address.address)
                if not (host.is_loopback or host.is_link_local):
                    return str(host)
    return socket.gethostname()
