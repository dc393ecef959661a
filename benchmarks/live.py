"""Live dispatch against its backtest: Oslo's trips through the real server, with a feed that lags a minute.

Run `python -m benchmarks.live [confirms|counts ...]`.

Four crews follow `lookahead`, by HTTP. The feed is polled each minute around the shifts, and has a fresh stamp on its
old levels. Drivers follow their pages at the backtest's pace, and move what the station and the truck allow. They
either only confirm, or also correct the level.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.common import show
from benchmarks.daytime import oslo_job
from dockshift.policies.table import NOTHING, PolicyChoice
from tests.server.proof import lost_live

DRIVERS = {"confirms": False, "counts": True}  # whether the driver corrects the level


def kept(driver: str) -> None:
    job = oslo_job("double", "lookahead")
    idle = replace(job, policy=PolicyChoice(NOTHING)).run().lost
    backtest = idle - job.run().lost
    live = []
    with tempfile.TemporaryDirectory() as folder:
        for row, lost in enumerate(lost_live(job, Path(folder), counts=DRIVERS[driver])):
            live.append(idle[row] - lost)
            saved = f"{live[row]:,} riders saved live and {backtest[row]:,} in the backtest"
            show(f"{job.days[row]}, a driver who {driver}: {saved}; ratio", live[row] / backtest[row])
    saved = f"{sum(live):,} riders saved live and {backtest.sum():,} in the backtest"
    show(f"All days, a driver who {driver}: {saved}; ratio", sum(live) / backtest.sum(), least=0.95)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or DRIVERS:
        kept(chosen)
