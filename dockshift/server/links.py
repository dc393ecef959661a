"""The links that open the pages, and the file that lists them."""

import threading

import segno
from pydantic import BaseModel, ConfigDict

from dockshift.model.errors import InputError
from dockshift.operations.live.desk import DISPATCHER
from dockshift.operations.live.service import LINKS_FILE, Service
from dockshift.server.guard import PAGES
from dockshift.server.listener import checked_base
from dockshift.store.atomic import atomic_path


class Link(BaseModel):
    """A truck's link. Whoever has it acts for that truck."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    path: str
    """Its last part is the truck's secret."""
    url: str
    qr: list[list[bool]]
    """The rows of the address's QR code, with no border. True is dark."""


class Links:
    """The links of a service that listens at `address`, and that phones reach at `url` if that is given."""

    def __init__(self, service: Service, address: str, url: str | None = None) -> None:
        self._service = service
        self._address = address
        self._url = url
        self._saving = threading.Lock()

    def of_truck(self, number: int, base: str | None) -> Link:
        """Return a truck's link, for a browser that sees the server at `base`."""
        secrets = self._service.desk.secrets()
        if number == DISPATCHER or number not in secrets:
            raise InputError(f"There is no truck {number}.")
        path = PAGES + secrets[number]
        url = (self._url or checked_base(base or self._address, "base")) + path
        rows = segno.make_qr(url, error="m").matrix
        return Link(path=path, url=url, qr=[[bool(cell) for cell in row] for row in rows])

    def text(self) -> str:
        """Return a line for each link, the dispatcher's first."""
        pages = (self._url or self._address) + PAGES
        secrets = self._service.desk.secrets()
        lines = [f"Dispatcher: {pages}{secrets.pop(DISPATCHER)}"]
        lines += [f"Truck {number}: {pages}{secret}" for number, secret in secrets.items()]
        return "\n".join(lines)

    def save(self) -> None:
        """Write them to a file that only its owner can read."""
        with self._saving, atomic_path(self._service.folder / LINKS_FILE) as partial:
            partial.touch(0o600)
            partial.write_text(self.text() + "\n", "utf-8")
