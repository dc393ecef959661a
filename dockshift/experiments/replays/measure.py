"""A replay's indicators, against the same riders with no trucks."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from dockshift.experiments.replays.judge import BY_RIDERS, Judge
from dockshift.jobs.replay import ReplayJob
from dockshift.model.results.replays import ReplayIndicators
from dockshift.policies.table import NOTHING, PolicyChoice
from dockshift.simulation.replay import Replay


def replay_indicators(
    job: ReplayJob, judge: Judge, watch: Callable[[float, float], None] | None = None
) -> dict[str, float]:
    """Do a replay. For each day, `watch` gets the fraction of the days that is done, and the judge's score so far.

    A score in money is known only once the replay has ended.
    """
    days = len(job.days)
    idle = replace(job, policy=PolicyChoice(NOTHING)).run()
    lost_without = idle.lost.cumsum()
    played = count()

    def after_day(replay: Replay) -> None:
        if watch is not None and judge.by == BY_RIDERS:
            day = next(played)
            watch((day + 1) / days, _saved_share(int(replay.lost.sum()), int(lost_without[day])))

    replayed = job.run(after_day)
    money = judge.money(job, replayed, idle)
    if watch is not None and judge.by != BY_RIDERS:
        for done in range(1, days + 1):
            watch(done / days, float(money[judge.by][:done].mean()))
    lost = int(replayed.lost.sum())
    without = int(lost_without[-1])
    of_riders = ReplayIndicators(
        saved_share=_saved_share(lost, without),
        saved=(without - lost) / days,
        lost=lost / days,
        crew_hours=sum(shift.minutes for shift in replayed.shifts) / 60 / days,
        distance_m=sum(shift.metres for shift in replayed.shifts) / days,
    )
    return of_riders._asdict() | {name: float(by_day.mean()) for name, by_day in money.items()}


def _saved_share(lost: int, without: int) -> float:
    return (without - lost) / max(without, 1)
