"""Keeping a local Ray cluster on loopback, with a token of its own.

Ray has no public way to do two parts of this, so this file uses its private names, and `pyproject.toml` allows only the
minor release of Ray that is tested.
"""

import os
import secrets
import site
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

from dockshift.platform.environment import variables


@contextmanager
def loopback(home: Path) -> Iterator[None]:
    """Within the block, any part of Ray that starts stays on loopback, with `home` as its private home."""
    forget_token()
    with _local_switches(), variables(loopback_variables(home)):
        yield


def loopback_variables(home: Path) -> dict[str, str]:
    """Prepare a private home, and return the environment in which Ray's processes contact no other host."""
    # Without this file, a new cluster asks the clouds' metadata addresses where it is.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    token = home / ".ray" / "auth_token"
    token.parent.mkdir(0o700)
    token.touch(0o600)
    token.write_text(secrets.token_hex(32))
    return {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),  # Numba's fallback
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # listen on loopback, and do not look for a public address
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # Ray reports once even when told not to
        "no_proxy": ",".join(filter(None, [os.environ.get("no_proxy"), "127.0.0.1", "localhost"])),
    }


def forget_token() -> None:
    """Have Ray read its token again. It keeps the first, so a process's second cluster would fail to start."""
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _local_switches() -> Iterator[None]:
    """Turn off two switches that Ray reads from the environment only once, when anyone first imports it.

    - With the first on, Ray finds its address by way of a public DNS server, and listens on that address.
    - With the second on, under `uv run`, it packages the current folder and builds the environment again for workers.
    """
    cluster = ray_constants.ENABLE_RAY_CLUSTER
    uv_run = ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    ray_constants.ENABLE_RAY_CLUSTER = False
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = cluster
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = uv_run
