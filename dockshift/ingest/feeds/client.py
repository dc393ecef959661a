"""Asking a feed's server for files, within a time limit, and with credentials that no other server sees."""

import logging
import re
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple
from urllib.parse import unquote, unquote_plus, urljoin, urlsplit

import requests

from dockshift import __version__
from dockshift.ingest.status.gbfs_json import LONGEST_WAIT
from dockshift.model.errors import InputError

MAX_RESPONSE_BYTES = 64 << 20

_LONGEST_SILENCE = 30  # seconds
_LONGEST_REPLY = 60  # seconds, with any redirects
_MOST_REDIRECTS = 10
_PORTS = {"http": 80, "https": 443}
_THREAD = "dockshift-feed"

# urllib3 logs whole addresses, with their keys.
for _name in ("urllib3.connection", "urllib3.connectionpool"):
    logging.getLogger(_name).addFilter(lambda record: record.threadName != _THREAD)


class FeedError(Exception):
    """A request failed. If the failure is `lasting`, the same request is unlikely ever to work."""

    def __init__(self, url: str, cause: str, *, lasting: bool = False, status: int = 0, retry_after: float = 0) -> None:
        super().__init__(f"{without_secrets(url)} {cause}")
        self.lasting = lasting
        self.status = status  # of HTTP, if the server refused
        self.retry_after = retry_after

    def explained(self, usual_advice: str) -> InputError:
        """Return the error with which to give up."""
        advice = usual_advice
        if self.status in (401, 403):
            advice = (
                "Check the credentials: give a key in the address's query, a password as https://USER:PASSWORD@HOST, "
                'or --header "NAME: VALUE". They are sent only to the host of the address that you give.'
            )
        elif self.retry_after > 0:
            advice = f"Try again in {self.retry_after:,.0f} s, as it asks."
        return InputError(f"{self}. {advice}")


class Reply(NamedTuple):
    """What a server answered, if it did not refuse."""

    status: int
    headers: Mapping[str, str]
    body: bytes


class Client:
    """The query and the password of `url`, and the headers, go with every request to its origin, and with no other."""

    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        _check_address(url)
        _check_headers(headers)
        self._home = urlsplit(url)
        self._headers = dict(headers)
        self._login = None
        if self._home.username is not None:
            self._login = (unquote(self._home.username), unquote(self._home.password or ""))
        self.session = requests.Session()
        self.session.headers["User-Agent"] = f"dockshift/{__version__}"

    def get(self, url: str) -> bytes:
        """Return the body of a reply."""
        return self.reply(url).body

    def reply(self, url: str) -> Reply:
        """Return a whole reply. A thread waits for it, since a socket's timeout limits only each read."""
        reply: Future[Reply] = Future()
        deadline = time.monotonic() + _LONGEST_REPLY

        def ask() -> None:
            try:
                reply.set_result(self._follow(url, deadline))
            except (requests.RequestException, ValueError) as error:
                lasting = isinstance(error, ValueError)  # the address itself is bad
                reply.set_exception(FeedError(url, f"could not be read ({type(error).__name__})", lasting=lasting))
            except Exception as error:  # noqa: BLE001  # the caller raises it
                reply.set_exception(error)

        threading.Thread(target=ask, name=_THREAD, daemon=True).start()
        try:
            return reply.result(_LONGEST_REPLY)
        except TimeoutError:
            raise FeedError(url, f"did not finish its reply within {_LONGEST_REPLY:g} s") from None

    def _follow(self, url: str, deadline: float) -> Reply:
        for _ in range(_MOST_REDIRECTS + 1):
            with self._request(url) as response:
                target = self.session.get_redirect_target(response)
                if target is None:
                    return Reply(response.status_code, response.headers, _body(url, response, deadline))
            url = urljoin(url, target)
            if not self._is_home(url):
                url = self._without_keys(url)  # servers often repeat the query in a redirect
        raise FeedError(url, f"was reached by over {_MOST_REDIRECTS} redirects", lasting=True)

    def _request(self, url: str) -> requests.Response:
        headers = None
        login = None
        if self._is_home(url):
            url = self._with_keys(url)
            headers = self._headers
            login = self._login
        return self.session.get(
            url, headers=headers, auth=login, timeout=_LONGEST_SILENCE, stream=True, allow_redirects=False
        )

    def _is_home(self, url: str) -> bool:
        """Tell whether an address has the origin that the user gave, or is that host's HTTPS in place of its HTTP."""
        home = _origin(self._home.geturl())
        origin = _origin(url)
        host = self._home.hostname
        return origin == home or (home == ("http", host, 80) and origin == ("https", host, 443))

    def _with_keys(self, url: str) -> str:
        parts = urlsplit(url)
        own = _pairs(parts.query)
        names = {pair.partition("=")[0] for pair in own}
        keys = [pair for pair in _pairs(self._home.query) if pair.partition("=")[0] not in names]
        return parts._replace(query="&".join(own + keys)).geturl()

    def _without_keys(self, url: str) -> str:
        parts = urlsplit(url)
        keys = set(map(unquote_plus, _pairs(self._home.query)))
        others = [pair for pair in _pairs(parts.query) if unquote_plus(pair) not in keys]
        return parts._replace(query="&".join(others)).geturl()


def is_address(text: str) -> bool:
    """Tell a web address from a path."""
    return text.lower().startswith(("http://", "https://"))


def without_secrets(url: str) -> str:
    """Return an address without its password or its query, where keys are kept."""
    plain = re.split(r"[?#]", url)[0]
    plain = re.sub(r"^(\w+://)?[^/]*@", r"\1", plain)
    return re.sub(r"^\w+://", lambda scheme: scheme[0].lower(), plain)


def _check_address(url: str) -> None:
    if not is_address(url):
        shown = without_secrets(url)
        raise InputError(f"{shown!r} is not a web address. Give that of the system's gbfs.json, with its https://.")
    try:
        _origin(url)
    except ValueError:
        raise InputError(
            "The feed's address has no valid host and port. In a password, write / as %2F, ? as %3F and # as %23."
        ) from None


def _check_headers(headers: Mapping[str, str]) -> None:
    for name, value in headers.items():
        if not (re.fullmatch(r"[\w.-]+", name, re.ASCII) and re.fullmatch(r"[!-~][ -~]*", value)):
            raise InputError('A header needs a name and a value, in ASCII and on one line, such as "X-Api-Key: 123".')


def _origin(url: str) -> tuple[str, str | None, int | None]:
    parts = urlsplit(url.replace("\\", "/"))  # for requests, a backslash ends the host
    return parts.scheme, parts.hostname, parts.port or _PORTS.get(parts.scheme)


def _pairs(query: str) -> list[str]:
    return [pair for pair in query.split("&") if pair]


def _body(url: str, response: requests.Response, deadline: float) -> bytes:
    status = response.status_code
    if not response.ok:
        lasting = status < 500 and status not in (408, 429)
        wait = _retry_after(response.headers.get("Retry-After", ""))
        raise FeedError(url, f"answered {status}", lasting=lasting, status=status, retry_after=wait)
    body = bytearray()
    for chunk in response.iter_content(1024):
        body += chunk
        if len(body) > MAX_RESPONSE_BYTES:
            raise FeedError(url, f"sent over {MAX_RESPONSE_BYTES >> 20} MB", lasting=True)
        if time.monotonic() > deadline:
            raise TimeoutError  # nobody waits for the rest
    return bytes(body)


def _retry_after(header: str) -> float:
    try:
        if header.isdigit():
            return min(int(header), LONGEST_WAIT)
        wait = (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
    return min(wait, LONGEST_WAIT)
