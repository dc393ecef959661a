"""Trucks among riders: the riders saved as driven, and what a replay and a decision cost.

Run `python -m benchmarks.daytime [PART ...]`.

The depot is at the stations' median position. The synthetic cities have a truck for every 55 stations.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks.common import DATA, show, with_peak_memory
from benchmarks.riders import CITIES, CREWS, city
from dockshift import CityState, Fleet, Instance, TruckOrder, backtest, make_policy, synthetic_city
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.ingest.trip_log import read_trip_log
from dockshift.jobs.night import night_job, night_settings, plan_night
from dockshift.jobs.replay import ReplayJob
from dockshift.model.city.fleet import MixedFleet, TruckKind
from dockshift.policies.table import PolicyChoice
from tests.simulation.clock_twin import PlainClock

FLEETS = {"night": {"22:00": 2}, "day": {"07:00": 1, "13:00": 1}, "double": {"07:00": 2, "13:00": 2}}
TARGETS = {
    "oslo_2016": {
        ("sheets", "night"): 0.25,
        ("lookahead", "night"): 0.27,
        ("lookahead", "day"): 0.33,
        ("lookahead", "double"): 0.55,
    },
    "boston_2016": {
        ("sheets", "night"): 0.22,
        ("lookahead", "night"): 0.23,
        ("lookahead", "day"): 0.45,
        ("lookahead", "double"): 0.59,
    },
}


def fleet(starts: dict[str, int]) -> MixedFleet:
    kinds = (TruckKind(**CREWS | {"trucks": count}, name=start, start_time=start) for start, count in starts.items())
    return MixedFleet((), tuple(kinds))


def fleet_file(folder: Path, name: str) -> Path:
    crew = "".join(f"{key} = {value}\n" for key, value in CREWS.items() if key != "trucks")
    tables = (
        f'[[trucks]]\nname = "{start}"\nstart_time = "{start}"\ncount = {count}\n{crew}'
        for start, count in FLEETS[name].items()
    )
    path = folder / f"{name}.toml"
    path.write_text("".join(tables))
    return path


def saved() -> None:
    for name, (trips, _, first_day, nights, *_) in CITIES.items():
        with tempfile.TemporaryDirectory() as folder:
            result = backtest(
                city(name),
                trips=DATA / name / trips,
                first_day=first_day,
                nights=nights,
                fleet=[fleet_file(Path(folder), one) for one in FLEETS],
                policy=["reactive", "sheets", "lookahead"],
                out=Path(folder, "proof"),
                tracking=False,
            )
        print(result.summary.to_string(index=False))
        shares = result.summary.set_index(["policy", "fleet"])["saved_share"]
        for row, target in TARGETS[name].items():
            show(f"{name}, the share saved by {' with '.join(row)}", shares[row], least=target)


def oslo_job(crews: str, policy: object) -> ReplayJob:
    trips, _, first_day, nights, *_ = CITIES["oslo_2016"]
    oslo = city("oslo_2016")
    days = tuple(date.fromisoformat(first_day) + timedelta(day) for day in range(nights))
    log = read_trip_log([DATA / "oslo_2016" / trips], oslo, first_day=days[0], last_day=days[-1])
    return ReplayJob(replace(oslo, fleet=fleet(FLEETS[crews])), log, days, PolicyChoice.of(policy))


def rules() -> None:
    """Compare what a crew could do where a level is not as its sheet expects."""
    job = oslo_job("night", "nothing")
    idle = job.run().lost.sum()
    for crews in ("night", "day"):
        for rule in ("quantity", "level", "within"):
            sheets = PolicyChoice("sheets", {"rule": rule})
            lost = replace(job, city=replace(job.city, fleet=fleet(FLEETS[crews])), policy=sheets).run().lost.sum()
            show(f"oslo_2016, {crews}, the share saved by the rule {rule}", 1 - lost / idle)


class Rounds:
    """A policy that takes no time to decide, so that only the replay is timed."""

    def __init__(self) -> None:
        self.stops = 0

    def next_stop(self, state: CityState, _truck: int) -> TruckOrder:
        self.stops += 1
        return TruckOrder.go(self.stops % len(state.levels))

    def quantity(self, _state: CityState, _truck: int) -> int:
        return 7 if self.stops % 2 else -7


def ratio(slow: Callable[[], object], fast: Callable[[], object]) -> tuple[float, float]:
    """Return the median CPU seconds of each, taken in turns after a first call that compiles."""

    def seconds(work: Callable[[], object]) -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    rounds = [(seconds(slow), seconds(fast)) for _ in range(6)]
    return tuple(map(statistics.median, zip(*rounds[1:], strict=True)))


def speed() -> None:
    job = oslo_job("double", Rounds)
    plain, ours = ratio(lambda: PlainClock(job.city, job.trips, job.days, Rounds()).run(), job.run)
    show(
        f"the replay takes {1000 * ours / len(job.days):.1f} ms a day; times as fast as its twin",
        plain / ours,
        least=100,
    )

    night = night_job(replace(job.city, fleet=Fleet(**CREWS)), night_settings({}), job.days[3])
    search, replay = ratio(partial(plan_night, night), replace(job, policy=PolicyChoice("lookahead")).run)
    day = replay / len(job.days)
    show(f"a day of four crews under lookahead takes {day:.3f} s; over one night's search", day / search, most=0.5)


class Timed:
    """`lookahead`, with a count of its decisions and their CPU time."""

    decisions = 0
    seconds = 0.0

    def __init__(self) -> None:
        self.policy = make_policy("lookahead")

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        return self.timed(self.policy.next_stop, state, truck)

    def quantity(self, state: CityState, truck: int) -> int:
        return self.timed(self.policy.quantity, state, truck)

    def timed(self, decide: Callable[[CityState, int], object], state: CityState, truck: int) -> object:
        started = time.process_time()
        answer = decide(state, truck)
        Timed.seconds += time.process_time() - started
        Timed.decisions += 1
        return answer


def seconds_a_decision(stations: int) -> float:
    """Replay two days of a synthetic city with 56 days of history, and a truck for every 55 stations."""
    made: Instance = synthetic_city(stations, days=58)
    days = tuple(map(date.fromisoformat, made.flows.days[-2:]))
    crews = fleet(dict.fromkeys(("07:00", "13:00"), stations // 110))
    job = ReplayJob(replace(made, fleet=crews), synthetic_trips(made, *days), days, PolicyChoice("Timed", own=Timed))
    job.run()  # compiles, and makes the synthetic flows
    Timed.decisions = Timed.seconds = 0
    job.run()
    return Timed.seconds / Timed.decisions


def scaling() -> None:
    small = seconds_a_decision(223)
    large, gigabytes = with_peak_memory(seconds_a_decision, 2_226)
    show(
        f"a decision takes {1000 * small:.2f} ms at 223 stations and {1000 * large:.2f} at 2,226; ratio",
        large / small,
        most=10,
    )
    show("2,226 stations, GB", gigabytes, most=2)


PARTS = {part.__name__: part for part in (saved, rules, speed, scaling)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
