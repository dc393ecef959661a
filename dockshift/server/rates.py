"""How often a link may be used."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

CALLS_A_SECOND = 10
BURST = 300  # a phone that was out of touch sends all its taps at once


class _Allowance(NamedTuple):
    calls: float
    time: float


class RateLimit:
    """A token bucket for each caller. The callers are the holders of links, and all strangers as one."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._allowances: dict[Hashable, _Allowance] = {}

    def allows(self, caller: Hashable) -> bool:
        """Count a call, unless it is one too many."""
        time = self._now()
        last = self._allowances.get(caller, _Allowance(BURST, time))
        seconds = max(time - last.time, 0)  # a clock may be set back
        calls = min(last.calls + seconds * CALLS_A_SECOND, BURST)
        allowed = calls >= 1
        if allowed:
            calls -= 1
        self._allowances[caller] = _Allowance(calls, time)
        return allowed
