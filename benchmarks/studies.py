"""How fast a study is: the whole paper preset, one worker against two, and what the driver costs.

Run `python -m benchmarks.studies [INSTANCE] [--only PART]`. Each part logs to an MLflow store in a temporary folder.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import product
from operator import itemgetter
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import BARCELONA, show
from benchmarks.pymoo_runs import stock_seconds
from benchmarks.released import call
from dockshift import run_study
from dockshift.evaluation.indicators.quality import Reference
from dockshift.experiments.studies.comparison import compare
from dockshift.experiments.studies.reading import read_design
from dockshift.experiments.studies.study import study_record
from dockshift.jobs.inputs import instance_from
from dockshift.model.arrays import Floats
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.study import Study
from dockshift.report.study.page import study_html

REPEATS = 3


def command(instance: str, out: Path, *flags: object) -> tuple[float, float]:
    """Run the paper preset as a user would. Return the seconds, and the driver's peak memory in MB."""
    words = [sys.executable, "-m", "dockshift", "study", "paper", "--out", out, "--tracking", out.parent / "store"]
    words += [*flags, "--instance", instance]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(list(map(str, words)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            peak = max(peak, driver.memory_info().rss)
            time.sleep(0.1)
    if driver.returncode:
        raise SystemExit(f"This failed: {' '.join(map(str, words))}")
    return time.perf_counter() - started, peak / 1e6


def paper(instance: str, scratch: Path, _seeds: int) -> None:
    ours, stock = command(instance, scratch / "paper")[0], stock_seconds(instance_from(instance))
    print(f"paper preset, 432 runs, from start to report: {ours:.0f} s; one stock pymoo run: {stock:.0f} s")
    show("  ratio", ours / stock, most=1)


def throughput(instance: str, out: Path, seeds: int, workers: int, tracking: str | bool) -> float:
    """Return runs a second, leaving out the first two seeds, during which the workers and MLflow start."""
    times: list[float] = []
    options = {"instance": instance, "ray": "local", "workers": workers, "tracking": tracking}
    study = run_study(
        "paper", out=out, seeds=seeds + 2, progress=lambda *_: times.append(time.perf_counter()), **options
    )
    if study.failures:
        raise SystemExit(f"A run failed: {study.failures[0]['error']}")
    skipped = 2 * len(times) // (seeds + 2)
    return (len(times) - skipped) / (times[-1] - times[skipped - 1])


def scaling(instance: str, scratch: Path, seeds: int) -> None:
    for label, tracking in (("with MLflow", str(scratch / "store")), ("without MLflow", False)):
        one, two = (throughput(instance, scratch / f"{label} {count}", seeds, count, tracking) for count in (1, 2))
        print(f"{label}: one worker {one:.2f} runs/s, two workers {two:.2f} runs/s")
        show("  ratio", two / one, least=1.7)


def absorb(instance: str, scratch: str, seeds: int, tracking: str | bool) -> tuple[float, float]:
    """Have Ray's workers replay real results to the driver, which takes its cluster to have 300 cores.

    Return the CPU seconds of a run, and those that the driver's process spends to send, receive, save and log it.
    """
    import pickle
    import tempfile
    import time
    import uuid
    from functools import partial
    from pathlib import Path

    if released := not Path("dockshift/experiments/studies").exists():
        from dockshift.experiments.study_file import read_design
        from dockshift.experiments.study_runs import RunShelf as StoredRuns
        from dockshift.experiments.study_runs import do_run, warm_kernels
        from dockshift.platform.scheduler import scheduler
        from dockshift.platform.study_log import log_child
        from dockshift.platform.tracker import Entry, track_family

        from dockshift.platform import cluster as connection
    else:
        from dockshift.experiments.studies.reading import read_design
        from dockshift.experiments.studies.runs import StoredRuns, do_run, warm_kernels
        from dockshift.platform.cluster import connection
        from dockshift.platform.cluster.scheduler import scheduler
        from dockshift.platform.tracking.study_log import log_child
        from dockshift.platform.tracking.tracker import track_family
        from dockshift.platform.tracking.writer import Entry

    design = read_design("paper", instance=instance, seeds=seeds)
    warm_kernels(design, set(design.variants))
    started = time.process_time()
    messages = {variant: pickle.dumps(do_run(design, (variant, 0))) for variant in design.variants}
    run_seconds = (time.process_time() - started) / len(messages)

    def log(writer, key):
        child = log_child(writer, stored.folder, *key)
        writer.score(child, {f"indicator_{number}": 0.5 for number in range(10)})

    def result_of(messages, key):
        result, name = pickle.loads(messages[key[0]]), uuid.uuid4().hex
        if released:
            result.record["id"] = name
        else:
            result["run.json"] = result["run.json"].replace(b'"id": "', f'"id": "{name}'.encode(), 1)
        return result

    def replay(keys):
        with track_family(tracking, Entry(uuid.uuid4().hex, "capacity"), None) as tracker:
            for outcome in runner.map(result_of, keys):
                stored.save(outcome.task, outcome.result)
                tracker.submit(partial(log, key=outcome.task))

    with tempfile.TemporaryDirectory(dir=scratch) as folder, scheduler(messages, address="local") as runner:
        connection.cluster_cores = lambda: 300
        stored, keys = StoredRuns(design, Path(folder)), list(design.runs())
        replay(keys[:24])  # which starts the workers, opens the store, and saves the instance
        started = time.process_time()
        replay(keys := keys[24:])
        return run_seconds, (time.process_time() - started) / len(keys)


def capacity(instance: str, scratch: Path, seeds: int) -> None:
    for label, logged in (("with MLflow", True), ("without MLflow", False)):
        times: dict[bool, list[list[float]]] = {True: [], False: []}
        for released in (True, False) * REPEATS:
            store = logged and str(scratch / f"capacity {released}")
            count = seeds * (1 if released else 12) * (1 if logged else 10)  # each takes about ten seconds
            times[released].append(call(absorb, instance, str(scratch), count, store, released=released))
        cores, driver = {}, {}
        for released, name in ((True, "the released driver"), (False, "the driver")):
            runs, costs = np.transpose(times[released])
            cores[released], driver[released] = np.median(runs / costs), np.median(costs)
            print(f"{label}, {name} spends {1000 * driver[released]:.2f} ms on a run of {np.median(runs):.2f} s")
            show("  cores that it feeds", cores[released])
        show("  ratio of cores", cores[False] / cores[True], least=5)
        show("  ratio of runs a second", driver[True] / driver[False])


def synthetic_scores(variant: str, seed: int) -> dict[str, Floats]:
    """Return 100 plans near one curve, as runs of a search are. Chance moves each run, and each plan, away from it."""
    rng = np.random.default_rng([int(variant), seed])
    effort = np.sort(rng.random(100))
    columns = {"plan": np.arange(100), "distance_m": (400_000 * effort).round()}
    for name in ("unmet", "unmet_high", "validation_unmet", "validation_unmet_high"):
        columns[name] = 1000 * np.exp(-2 * effort) + rng.normal(50, 5) + rng.normal(0, 5, 100)
    return columns


def growth(instance: str, scratch: Path, _seeds: int) -> None:
    """Time a study's conclusion on synthetic fronts. Reading a run's file is left out."""
    design, seconds = read_design("paper", instance=instance), []
    variants = [str(number) for number in range(10)]
    record = study_record(replace(design, variants=dict(zip(variants, design.variants.values(), strict=False))), "")
    record["finished"], scores = datetime.now(UTC).isoformat(), cache(synthetic_scores)
    for key in product(variants, range(1000)):
        scores(*key)
    compare({"0": [0]}, scores, validation=True, alpha=0.01)  # which loads the kernel
    for seeds in (range(100), range(1000)):
        marks = [time.process_time()]
        fronts = (np.column_stack(itemgetter(*OBJECTIVES)(scores(*key))) for key in product(variants, seeds))
        pooled = Reference.of(fronts).front
        marks.append(time.process_time())
        frames = compare(dict.fromkeys(variants, seeds), scores, validation=True, alpha=0.01)
        marks.append(time.process_time())
        study_html(Study(scratch, record | {"seeds": list(seeds)}, **frames))
        seconds.append(np.diff([*marks, time.process_time()]))
        print(f"{10 * len(seeds):,} runs pool to {len(pooled):,} plans", flush=True)
    for name, few, many in zip(("the pooled front", "all tables", "the report"), *seconds, strict=True):
        show(f"  {name}, {few:.2f} s and {many:.2f} s of CPU", many / few, most=12)


def memory(instance: str, scratch: Path, seeds: int) -> None:
    short = ("--set", "generations=20", "--set", "constructions=20")
    few, many = (command(instance, scratch / f"memory {n}", "--seeds", n, *short)[1] for n in (seeds, 10 * seeds))
    print(f"driver's peak memory, with short runs: {few:.0f} MB at {12 * seeds} runs, {many:.0f} MB at {120 * seeds}")
    show("  ratio", many / few, most=1.1)


def main() -> None:
    parts = {part.__name__: part for part in (capacity, growth, paper, scaling, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default=str(BARCELONA), help="an instance folder; default: Barcelona")
    parser.add_argument("--only", choices=parts, action="append", help="run this part only; repeatable")
    parser.add_argument("--seeds", type=int, default=8, help="for every part but paper, which has all 36")
    arguments = parser.parse_args()
    instance = str(Path(arguments.instance).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or parts:
            parts[name](instance, Path(scratch), arguments.seeds)


if __name__ == "__main__":
    main()
