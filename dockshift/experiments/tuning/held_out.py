"""Testing each variant's winner against the defaults, on instances that took no part in choosing it."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple, TypedDict

from dockshift.experiments.tuning.design import TuningDesign
from dockshift.experiments.tuning.objective import AnyObjective, Objective, TrialRuns
from dockshift.jobs.common import Progress
from dockshift.model.results.tuning import Tuning
from dockshift.platform.cluster.scheduler import Scheduler
from dockshift.store.tuning.folder import TEST_JOURNAL
from dockshift.store.tuning.journal import Journal

_FIRST_SEED = 500_000  # added to the design's first seed, which puts it past every trial's seeds

logger = logging.getLogger(__name__)


class HeldOutRow(TypedDict):
    """A winner against the defaults on one instance, as the record's `test` lists it."""

    variant: str
    instance: str
    seeds: int  # those at which both runs finished
    winner: float | None  # the mean score
    defaults: float | None
    gain: float | None  # as a share of the defaults' mean. For a policy, the difference of the two
    wins: int
    losses: int


class _Pair(NamedTuple):
    """The scores at one seed."""

    winner: float
    defaults: float


def held_out_rows(
    design: TuningDesign, tuning: Tuning, connect: Callable[[], Scheduler[AnyObjective]], progress: Progress
) -> list[HeldOutRow]:
    """Return a row for each winner and test instance. Only the runs that the test's journal lacks are done."""
    journal = Journal(tuning.folder / TEST_JOURNAL, version=2)
    entries = tuning.record["test_instances"]
    # The journal knows an instance by its data, so that the list may change between calls.
    digests = {place: instance_digest(entry) for place, entry in enumerate(entries, len(design.objective.training))}
    seeds = [design.first_seed + _FIRST_SEED + seed for seed in range(design.file.test_seeds)]
    winners = {row.variant: dict(row.settings) for row in tuning.rows if row.rank == 1 and row.status != "failed"}
    scores = {
        _key(one.variant, one.settings, one.instances[0], one.seeds[0]): one.scores[-1] for one in journal.results
    }
    missing = [
        TrialRuns(variant, design.fixed(variant), tuned, [seed], cases=[place])
        for variant, winner in winners.items()
        for place, digest in digests.items()
        for seed in seeds
        for tuned in (winner, {})
        if _key(variant, tuned, digest, seed) not in scores
    ]
    errors = set()
    outcomes = connect().map(Objective.measure, missing) if missing else ()
    for done, outcome in enumerate(outcomes, 1):
        task = outcome.task
        place = outcome.task.cases[0]
        if outcome.result is not None:
            journal.add(outcome.result._replace(instances=[digests[place]]))
            scores[_key(task.variant, task.tuned, digests[place], task.seeds[0])] = outcome.result.scores[-1]
        elif outcome.error not in errors:
            logger.warning("A test run on %s failed: %s", design.objective.cases[place].name, outcome.error)
            errors.add(outcome.error)
        progress(done / len(missing), f"{done} of {len(missing)} runs")
    rows = []
    for variant, winner in winners.items():
        for entry, digest in zip(entries, digests.values(), strict=True):
            keys = [(_key(variant, winner, digest, seed), _key(variant, {}, digest, seed)) for seed in seeds]
            pairs = [
                _Pair(scores[ours], scores[theirs]) for ours, theirs in keys if ours in scores and theirs in scores
            ]
            rows.append(_row(variant, entry["name"], pairs, of_policies=design.of_policies))
    return rows


def instance_digest(entry: Mapping[str, Any]) -> str:
    """Return what the test's journal calls one of the record's `test_instances`."""
    parts = [entry["hash"], entry.get("flows", ""), *entry.get("period", {}).values()]
    return "".join(map(str, parts))


def _key(variant: str, tuned: Mapping[str, object], digest: str, seed: int) -> str:
    return json.dumps([variant, tuned, digest, seed], sort_keys=True)


def _row(variant: str, instance: str, pairs: Sequence[_Pair], *, of_policies: bool) -> HeldOutRow:
    winner = defaults = gain = None
    if pairs:
        winner = round(fmean(pair.winner for pair in pairs), 9)
        defaults = round(fmean(pair.defaults for pair in pairs), 9)
        if of_policies:  # a ratio would mislead where the defaults save few riders, or do harm
            gain = round(winner - defaults, 9)
        elif defaults:
            gain = round(winner / defaults - 1, 9)
    return HeldOutRow(
        variant=variant,
        instance=instance,
        seeds=len(pairs),
        winner=winner,
        defaults=defaults,
        gain=gain,
        wins=sum(pair.winner > pair.defaults for pair in pairs),
        losses=sum(pair.winner < pair.defaults for pair in pairs),
    )
