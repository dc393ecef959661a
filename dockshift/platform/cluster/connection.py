"""Starting or joining a Ray cluster."""

import logging
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import ray
from ray.exceptions import AuthenticationError

from dockshift.model.errors import InputError
from dockshift.platform.cluster.loopback import forget_token, loopback
from dockshift.platform.environment import cores, variables

_CONNECT_SECONDS = 5
_POLL_SECONDS = 2
_CLIENT_RETRIES = 4
_LOCALHOST = ("localhost", "127.0.0.1", "::1")

logger = logging.getLogger(__name__)


@contextmanager
def connect(address: str, *, workers: int | None = None) -> Iterator[None]:
    """Be connected to Ray within the block.

    "local" starts a cluster of `workers` cores on loopback; "auto" or an address joins one. If Ray is already
    initialised, that connection is used, and stays open.
    """
    if ray.is_initialized():
        yield
        return
    with ExitStack() as stack:
        stack.callback(forget_token)
        # Ray sets this variable, and leaves it behind.
        stack.enter_context(variables({"PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT")}))
        if address == "local":
            home = stack.enter_context(tempfile.TemporaryDirectory(prefix="dockshift-ray-"))
            stack.callback(ray.shutdown)
            _start(Path(home), workers)
        else:
            stack.callback(ray.shutdown)
            _join(address)
        yield


def cluster_cores() -> int:
    """Return the number of cores on the cluster's living nodes."""
    return int(ray.cluster_resources().get("CPU", 0))


class ClusterSize:
    """Follows a cluster that grows and shrinks. It asks the head node only now and then, so it suits a busy loop."""

    def __init__(self) -> None:
        self._cores = 0
        self._lost_nodes = 0
        self._polled = -float("inf")

    @property
    def cores(self) -> int:
        """The number of cores, as of a moment ago."""
        self._poll()
        return self._cores

    @property
    def lost_nodes(self) -> int:
        """The number of nodes that have died or left, as of a moment ago."""
        self._poll()
        return self._lost_nodes

    def _poll(self) -> None:
        if time.monotonic() - self._polled > _POLL_SECONDS:
            nodes = ray.nodes()  # type: ignore[no-untyped-call]
            self._cores = cluster_cores()
            self._lost_nodes = sum(not node["Alive"] for node in nodes)
            self._polled = time.monotonic()


def send_by_value(function: Callable[..., object]) -> None:
    """Have a user's function travel with its code, since workers may not have the file it came from."""
    inner = getattr(function, "func", function)  # that of a `partial`
    module = sys.modules.get(getattr(inner, "__module__", ""))
    file = getattr(module, "__file__", None)
    if module is None or not file:
        return
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    ours = module.__name__.split(".")[0] == "dockshift"
    if not (installed or ours):
        ray.cloudpickle.register_pickle_by_value(module)  # type: ignore[no-untyped-call]


def _start(home: Path, workers: int | None) -> None:
    logger.info("Starting Ray on this machine.")
    # Left to itself, Ray counts a container's quota, but not the cores that Slurm or taskset allows.
    if not workers and cores() != os.cpu_count():
        workers = cores()
    with loopback(home):
        ray.init(
            address="local",
            num_cpus=workers or None,
            include_dashboard=False,
            logging_level=logging.ERROR,
        )


def _join(address: str) -> None:
    target = address
    if address == "auto":
        target = os.environ.get("RAY_ADDRESS") or "auto"
    if target != "auto":
        _require_reachable(target)
    try:
        _init(address)
    except AuthenticationError:
        raise InputError(f"Cannot join the Ray cluster at {target}. {_authentication_advice()}") from None
    except (ConnectionError, ValueError) as error:
        cause = f"Cannot join Ray at {target}: {error}"
        if target == "auto":
            cause = "No Ray cluster runs on this machine."
        raise InputError(f"{cause} To start one for this command, use --ray local.") from None
    logger.info("Using the Ray cluster at %s, which has %d cores.", target, cluster_cores())


def _init(address: str) -> None:
    # Ray Client's server forks a process for each client, which now and then dies at once in a race inside gRPC.
    for _ in range(_CLIENT_RETRIES):
        with suppress(ConnectionAbortedError):
            ray.init(address=address, logging_level=logging.ERROR)
            return
    ray.init(address=address, logging_level=logging.ERROR)


def _authentication_advice() -> str:
    """Ray wants the same mode at both ends, and a client with no token is refused before it learns the cluster's."""
    token = "put its token in RAY_AUTH_TOKEN or ~/.ray/auth_token"
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return f"It has authentication on: set RAY_AUTH_MODE=token, and {token}."
    return f"If it has authentication off, set RAY_AUTH_MODE=disabled here too. If on, {token}."


def _require_reachable(address: str) -> None:
    """Refuse a wrong address at once: Ray would keep trying it for minutes."""
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        host, port = url.hostname, url.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"{address!r} is not a Ray address. Give local, auto, or the head node's HOST:PORT.")
    if url.scheme.startswith("http"):
        raise InputError(
            f"{address} is a Ray dashboard. Send the command there with `ray job submit`, "
            "or give the head node's HOST:PORT, usually port 6379."
        )
    # A head node listens on its public address, for which Ray takes "localhost" to stand. Ray Client takes it as it is.
    if url.scheme != "ray" and host in _LOCALHOST:
        host = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
    try:
        socket.create_connection((host, port), _CONNECT_SECONDS).close()
    except OSError as error:
        raise InputError(
            f"No Ray cluster answers at {address} ({error}). Check the address, or use --ray local."
        ) from None
