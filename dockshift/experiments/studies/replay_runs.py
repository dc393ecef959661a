"""The runs of a study of policies, each of which is a replay: doing one, and keeping them all."""

import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dockshift import __version__
from dockshift.experiments.replays.measure import replay_indicators
from dockshift.experiments.studies.comparison import FinishedSeeds
from dockshift.experiments.studies.design import PolicyDesign
from dockshift.experiments.studies.runs import RunFiles, RunKey, RunShelf
from dockshift.model.results.study import run_folder
from dockshift.policies.table import NOTHING, PolicyChoice
from dockshift.store.atomic import write_text
from dockshift.store.records import timestamp
from dockshift.store.study_folder import REPLAY, read_replay, replay_text


def do_replay(design: PolicyDesign, key: RunKey) -> RunFiles:
    """Do one run, and return its folder's content."""
    name, seed = key
    variant = design.variants[name]
    started = time.perf_counter()
    job = design.period.job(variant, seed)
    indicators = replay_indicators(job, design.period.judge)
    record = {
        "id": uuid.uuid4().hex,
        "finished": timestamp(),
        "version": __version__,
        "seed": seed,
        "days": list(map(str, job.days)),
        "seconds": time.perf_counter() - started,
        "indicators": indicators,
        "settings": variant.stored(),
        "instance": design.identity,
    }
    return {REPLAY: replay_text(record).encode()}


@dataclass(frozen=True)
class StoredReplays(RunShelf[PolicyDesign]):
    """The replays in a study's folder."""

    record_file = REPLAY

    def difference(self, key: RunKey, path: Path) -> str | None:
        """Say how the replay in a run's folder differs from the design's, or return None."""
        stored = read_replay(path)
        theirs = stored["settings"] | stored["instance"]["period"]
        mine = self.design.variants[key[0]].stored() | self.design.period.identity
        if changed := [name for name in mine | theirs if mine.get(name) != theirs.get(name)]:
            name = changed[0]
            return f"its {name} is {theirs.get(name, 'unset')}, not {mine.get(name, 'unset')}"
        if any(stored["instance"].get(name) != self.design.identity[name] for name in ("hash", "flows")):
            return f"its instance, {stored['instance']['name']!r}, has other data"
        return None

    def save(self, key: RunKey, files: RunFiles) -> None:
        """Write a run, in place of any other."""
        write_text(run_folder(self.folder, *key) / REPLAY, files[REPLAY].decode())

    def indicators(self, runs: FinishedSeeds) -> pd.DataFrame:
        """Return a row for each finished run."""
        rows = [
            {"variant": variant, "seed": seed, **self.record(variant, seed)["indicators"]}
            for variant, seeds in runs.items()
            for seed in seeds
        ]
        return pd.DataFrame(rows, columns=["variant", "seed", *self.design.period.judge.indicators])

    def record(self, variant: str, seed: int) -> dict[str, Any]:
        """Return a finished run's record."""
        return read_replay(run_folder(self.folder, variant, seed))


def warm_replays(design: PolicyDesign, variants: set[str]) -> None:
    """Replay a day under each built-in policy, so that this node's workers do not all compile the same kernels."""
    by_policy = {design.variants[name].policy.name: design.variants[name] for name in variants}
    for variant in by_policy.values():
        # Users' code stays off the driver, and whatever else goes wrong is reported by the run itself.
        policy = variant.policy if variant.policy.own is None else PolicyChoice(NOTHING)
        with suppress(Exception):
            job = design.period.job(variant, 0)
            replace(job, days=job.days[:1], policy=policy).run()
