"""How quickly the real server answers a tap, with 2,226 stations and 50 trucks, and in how much memory.

Run `python -m benchmarks.taps`, on Linux.

The trucks drive for four hours, with polls between the taps. Each tap is flushed to disk. The memory is that of the
server, its policy's process and the simulated city.
"""

import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import requests

from benchmarks.common import show
from dockshift import CityState, TruckState, make_policy
from dockshift.model.live.views import DriverView
from dockshift.server.demo.city import SimulatedCity
from dockshift.server.demo.synthetic import demo_instance, simulated
from tests.server.rig import Rig

SHIFT_MINUTES = 240


class TimedRig(Rig):
    """Times each tap and, straight after it, a bare request and a bare decision, so that all meet the same load."""

    def __init__(self, folder: Path, city: SimulatedCity) -> None:
        super().__init__(folder, city, lag_seconds=60)
        self.clock_ms = defaultdict(list)
        self.cpu_ms = defaultdict(list)
        self.policy = make_policy("lookahead")

    def call(self, holder: int, path: str, body: object = None) -> requests.Response:
        if path != "/api/taps":
            return super().call(holder, path, body)
        with self.timing("tap"):
            response = super().call(holder, path, body)
        with self.timing("bare request"):
            super().call(holder, "/health")
        view = DriverView.model_validate_json(response.content)
        if view.truck.order is not None:
            state = self.state_of(view)
            with self.timing("decision"):
                self.policy.next_stop(state, 0)
        return response

    def state_of(self, view: DriverView) -> CityState:
        city = self.city.instance
        minutes_left = max((view.truck.due_home - view.time).total_seconds() / 60, 0)
        truck = TruckState(view.truck.load, city.stations.index.get(view.truck.at.id), minutes_left)
        return CityState(city, view.time, self.city.levels, (truck,) * city.fleet.trucks)

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        cpu_before = self.cpu_seconds()
        started = time.perf_counter()
        yield
        self.clock_ms[name].append(1000 * (time.perf_counter() - started))
        self.cpu_ms[name].append(1000 * (self.cpu_seconds() - cpu_before))

    def start(self) -> None:
        super().start()
        (self.child,) = psutil.Process().children()

    def cpu_seconds(self) -> float:
        child_nanoseconds = Path(f"/proc/{self.child.pid}/schedstat").read_text().split()[0]
        return time.process_time() + int(child_nanoseconds) / 1e9


def peak_gigabytes(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e9


def show_times(title: str, milliseconds: dict[str, list[float]]) -> None:
    print(f"{title}:")
    for name, times in milliseconds.items():
        print(f"  {len(times):,} {name}s: median {np.median(times):.1f} ms, 99% within {np.percentile(times, 99):.1f}")
    usual = np.median(milliseconds["bare request"]) + np.median(milliseconds["decision"])
    show("  the median tap, over the median request and decision", np.median(milliseconds["tap"]) / usual)
    show("  the 99th percentile, over the same", np.percentile(milliseconds["tap"], 99) / usual, most=3)


def main() -> None:
    city = simulated(demo_instance(stations=2_226, trucks=50, shift_minutes=SHIFT_MINUTES))
    with tempfile.TemporaryDirectory() as folder, TimedRig(Path(folder), city) as rig:
        rig.jump(0)  # a server has polled and ticked before any driver comes
        rig.add_drivers(counts=True)
        rig.advance(60 * SHIFT_MINUTES)
        assert not rig.overview().warnings
        gigabytes = peak_gigabytes(psutil.Process()) + peak_gigabytes(rig.child)

    show_times("By the clock", rig.clock_ms)
    show_times("In CPU time, without waits for the disk", rig.cpu_ms)
    show("the server with the simulated city, and the policy's process, peak GB", gigabytes, most=2)


if __name__ == "__main__":
    main()
