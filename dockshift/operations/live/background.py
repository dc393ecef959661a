"""Work that a thread repeats for as long as the service runs."""

import threading
import time
from collections.abc import Callable

_STALL_SECONDS = 600  # longer than the slowest feed may take over one poll
_LAST_ROUND_SECONDS = 2


class Chore:
    """Calls `work` again and again. An error costs that round, and `on_error` is called while it is being handled."""

    def __init__(self, name: str, work: Callable[[], object], pause: float, on_error: Callable[[str], None]) -> None:
        self._name = name
        self._work = work
        self._pause = pause
        self._on_error = on_error
        self._last_success = time.monotonic()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name=name, daemon=True)
        self._thread.start()

    def works(self) -> bool:
        """Whether it has not died, and has not hung or failed for ten minutes on end."""
        return self._thread.is_alive() and time.monotonic() - self._last_success < self._pause + _STALL_SECONDS

    def stop(self) -> None:
        """End it. A round that hangs is left behind."""
        self._stopping.set()
        self._thread.join(_LAST_ROUND_SECONDS)

    def _repeat(self) -> None:
        last_error = None
        while not self._stopping.is_set():
            try:
                self._work()
            except Exception as error:  # noqa: BLE001
                if self._stopping.is_set():  # what it worked on has been closed
                    return
                if repr(error) != last_error:  # a lasting fault would fill the log
                    self._on_error(self._name)
                last_error = repr(error)
            else:
                last_error = None
                self._last_success = time.monotonic()
            self._stopping.wait(self._pause)
