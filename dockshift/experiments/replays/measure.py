"""A replay's indicators, against the same riders with no trucks."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from dockshift.jobs.replay import ReplayJob
from dockshift.model.results.replays import ReplayIndicators
from dockshift.policies.table import NOTHING, PolicyChoice
from dockshift.simulation.replay import Replay


def replay_indicators(job: ReplayJob, watch: Callable[[float, float], None] | None = None) -> ReplayIndicators:
    """Do a replay. After each day, `watch` gets the fraction of the days that is done, and the share saved so far."""
    days = len(job.days)
    lost_without = replace(job, policy=PolicyChoice(NOTHING)).run().lost.cumsum()
    played = count()

    def after_day(replay: Replay) -> None:
        if watch is not None:
            day = next(played)
            watch((day + 1) / days, _saved_share(int(replay.lost.sum()), int(lost_without[day])))

    replayed = job.run(after_day)
    lost = int(replayed.lost.sum())
    without = int(lost_without[-1])
    return ReplayIndicators(
        saved_share=_saved_share(lost, without),
        saved=(without - lost) / days,
        lost=lost / days,
        crew_hours=sum(shift.minutes for shift in replayed.shifts) / 60 / days,
        distance_m=sum(shift.metres for shift in replayed.shifts) / days,
    )


def _saved_share(lost: int, without: int) -> float:
    return (without - lost) / max(without, 1)
