"""What Ray's actors gain: two against one, and the number of scenarios at which they beat a single process.

Run `python -m benchmarks.actors [INSTANCE]`. Times are `search_seconds`, so they leave out starting Ray.
"""

import argparse
import statistics
import time
from contextlib import ExitStack
from dataclasses import replace

from benchmarks.common import BARCELONA, show
from dockshift import Instance, solve
from dockshift.evaluation.evaluator import LocalEvaluator
from dockshift.evaluation.scoring import Scorer
from dockshift.jobs.inputs import instance_from
from dockshift.jobs.job import checked_settings
from dockshift.model.plan import batch_from_plans
from dockshift.platform.cluster.actors import ray_evaluator
from dockshift.platform.cluster.connection import connect
from dockshift.search.base import Context
from dockshift.search.driver import Driver

SIZES = (15, 250, 500, 1_000, 2_000, 5_000, 10_000, 20_000)
GENERATIONS = 60


def generation_seconds(instance: Instance, scenarios: int) -> list[float]:
    """Return NSGA-II's median generation in this process, on one actor and on two. All three do the same work."""
    settings = checked_settings({"algorithm": "nsga2", "scenarios": scenarios, "generations": GENERATIONS})
    problem = Scorer(instance, settings).train
    context = Context(instance, settings, LocalEvaluator(problem), batch_from_plans([], instance))
    with ExitStack() as stack:
        actors = [stack.enter_context(ray_evaluator(problem, address="local", workers=count)) for count in (1, 2)]
        drivers = [Driver(context), *(Driver(replace(context, evaluator=evaluator)) for evaluator in actors)]
        # They take turns, so that a change in the machine's speed falls on all alike.
        rounds = [[step_seconds(driver) for driver in drivers] for _ in range(GENERATIONS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def step_seconds(driver: Driver) -> float:
    before = driver.seconds
    driver.advance()
    return driver.seconds - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default=BARCELONA, help="an instance folder; default: Barcelona")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="numbers of scenarios")
    arguments = parser.parse_args()
    instance, started = instance_from(arguments.instance), time.perf_counter()

    with connect("local", workers=3):  # room for one actor and for two, which are never busy together
        print(f"{instance.name}: Ray started in {time.perf_counter() - started:.1f} s. Milliseconds a generation:")
        print("scenarios  in-process  one actor  two actors")
        times = {}
        for size in sorted(arguments.sizes):
            times[size] = generation_seconds(instance, size)
            print(f"{size:9,}" + "".join(f"{1000 * seconds:11.2f}" for seconds in times[size]), flush=True)
        options = [{}, {"ray": "local", "workers": 2}]
        alone, shared = (solve(instance, iterations=100_000, tracking=False, **option) for option in options)

    largest = max(times)
    gain, last_loss = times[largest][1] / times[largest][2], max([0, *(n for n, t in times.items() if t[2] >= t[0])])
    show(f"two actors against one, at {largest:,} scenarios, times as fast", gain, least=1.6)
    wins = [size for size in times if size > last_loss]
    print(f"two actors beat one process from {wins[0]:,} scenarios" if wins else "two actors never beat one process")
    lns_gain = alone.record["search_seconds"] / shared.record["search_seconds"]
    print(f"lns on all training days, two actors against one process: {lns_gain:.2f} times as fast")


if __name__ == "__main__":
    main()
