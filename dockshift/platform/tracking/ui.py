"""MLflow's UI, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress

import psutil  # type: ignore[import-untyped]

from dockshift.model.errors import InputError
from dockshift.platform.tracking.backend import Backend, ClientBackend
from dockshift.platform.tracking.store import (
    NO_OUTSIDE_TRAFFIC,
    artifact_root,
    client_variables,
    is_server,
    store_uri,
    without_password,
)
from dockshift.platform.tracking.views import (
    HOST,
    LATEST_TAG,
    OVERVIEW,
    OVERVIEW_KEY,
    PARENT_TAG,
    PORT_TAG,
    saved_view,
    view_page,
    view_tag,
)

_NO_JOBS = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}  # else it starts a pool of idle workers
# MLflow keeps both choices in the browser, where no setting, tag or link reaches.
_ADVICE = (
    'To keep a table\'s columns on Back and reload, press "Override saved view" above it.\n'
    'If a run opens under GenAI, press "Model training" at the top left. Your browser remembers both.'
)


def serve_ui(tracking: str | None, port: int, announce: Callable[[str], None]) -> None:
    """Serve the UI until this process is told to stop. `announce` is told that it starts, then its address."""
    uri = store_uri(tracking)
    if is_server(uri):
        announce(f"That store has a UI of its own: {without_password(uri)}")
        return
    _require_free(port)
    announce(f"Starting MLflow's UI on {without_password(uri)}. This can take half a minute.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        try:
            with client_variables():
                # MLflow's client refuses any store that its server would refuse.
                links = _links(ClientBackend(uri), port)
        except Exception as error:
            raise InputError(without_password(f"Cannot open the MLflow store {uri}: {error}")) from error
        _serve(uri, port, lambda: announce(f"{links}\n{_ADVICE}"))


def _links(store: Backend, port: int) -> str:
    """Save the view of all results. Return the addresses to print: the latest work's view, if any, and that one."""
    store.tag_experiment(view_tag(OVERVIEW_KEY), saved_view(OVERVIEW, OVERVIEW.title, saved=time.time()))
    store.tag_experiment(PORT_TAG, str(port))
    store.flush()
    root = f"http://{HOST}:{port}/"
    latest = store.experiment_tags().get(LATEST_TAG, OVERVIEW_KEY)
    overview = root + view_page(store.experiment, OVERVIEW_KEY)
    if latest.isalnum() and any(store.search(PARENT_TAG, latest)):
        return f"Open {root}{view_page(store.experiment, latest)}\n{OVERVIEW.title}: {overview}"
    return f"Open {overview}"


def _serve(uri: str, port: int, ready: Callable[[], None]) -> None:
    # MLflow prints errors about features that we do not use, so its output is shown only if it stops.
    with tempfile.TemporaryFile() as output:
        environment = {**os.environ, **NO_OUTSIDE_TRAFFIC, **_NO_JOBS}
        server = subprocess.Popen(_command(uri, port), env=environment, stdout=output, stderr=output)
        try:
            while server.poll() is None and not _answers(port):
                time.sleep(0.2)
            if server.poll() is None:
                ready()
            if server.wait() > 0:
                output.seek(0)
                last_words = output.read()[-2_000:].decode(errors="replace")
                raise OSError(without_password(f"MLflow's server stopped. Its last output:\n{last_words}"))
        finally:
            _stop(server.pid)


def _command(uri: str, port: int) -> list[str]:
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", uri, "--workers", "1"]
    command += ["--host", HOST, "--port", str(port), "--uvicorn-opts", "--no-access-log"]
    if root := artifact_root(uri):
        command += ["--artifacts-destination", root]
    return command


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"Cannot serve on port {port}: {cause}. Choose another with --port.") from None


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _stop(pid: int) -> None:
    """End the server and its web worker, which would otherwise keep the port."""
    with suppress(psutil.NoSuchProcess):
        server = psutil.Process(pid)
        family = [*server.children(recursive=True), server]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        psutil.wait_procs(family, timeout=5)
