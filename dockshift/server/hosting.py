"""Running the app on a socket."""

import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn
from anyio import to_thread

from dockshift.operations.live.service import LINKS_FILE, Service
from dockshift.server.app import make_app
from dockshift.server.links import Links
from dockshift.server.listener import address_of, is_loopback

_THREADS = 1_000  # so that taps that wait for a slow policy leave some for the views
_LAST_ANSWERS_SECONDS = 3

logger = logging.getLogger(__name__)


@contextmanager
def serving(service: Service, listener: socket.socket, url: str | None = None) -> Iterator[Links]:
    """Answer requests in a thread. The block begins once they are answered, and the listener is closed after it."""
    links = Links(service, address_of(listener), url)
    links.save()
    config = uvicorn.Config(
        make_app(service, links),
        http="h11",  # it limits a request's head
        ws="none",
        lifespan="off",
        access_log=False,  # a page's path holds its secret
        log_config=None,
        log_level="error",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_LAST_ANSWERS_SECONDS,
    )
    server = _Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise OSError("The HTTP server did not start.")
            time.sleep(0.01)
        yield links
    finally:
        server.should_exit = True
        thread.join()


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        to_thread.current_default_thread_limiter().total_tokens = _THREADS
        await super().startup(sockets)


def serve_forever(service: Service, listener: socket.socket, url: str | None, announce: Callable[[str], None]) -> None:
    """Answer requests, and `announce` the links once they work."""
    with serving(service, listener, url) as links:
        announce(links.text())
        logger.info("The links are also in %s. Ctrl-C stops the server.", service.folder / LINKS_FILE)
        if url is None and not is_loopback(listener):
            logger.warning("These links travel unencrypted. Beyond a network that you trust, use a TLS proxy.")
        while True:
            time.sleep(3_600)
