"""The paper's run (200 x 500, 15 scenarios) in our NSGA-II, in stock pymoo, and in pymoo with our operators.

Stock pymoo takes minutes, so a few of its generations are timed and scaled up, unless `--full` is given.
"""

import argparse
import statistics
import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from benchmarks.common import BARCELONA, show
from dockshift import Instance, load_instance, solve
from dockshift.evaluation.measures.imbalance import training_scenarios
from dockshift.evaluation.reference import PlainScorer
from dockshift.model.settings import ScoringSettings

POPULATION, GENERATIONS, SCENARIOS = 200, 500, 15
SAMPLED_GENERATIONS = 10


class StockProblem(ElementwiseProblem):
    """pymoo's operators know only permutations, so a plan is the stations with one marker for each route's end."""

    def __init__(self, instance: Instance) -> None:
        self.stations = len(instance.stations)
        self.reference = PlainScorer(instance, training_scenarios(instance, ScoringSettings(scenarios=SCENARIOS)))
        super().__init__(n_var=self.stations + instance.fleet.trucks, n_obj=3, vtype=int)

    def _evaluate(self, order, out, *_args, **_kwargs):
        segments = np.split(order, np.flatnonzero(order >= self.stations) + 1)
        out["F"] = list(self.reference.objectives([segment[:-1].tolist() for segment in segments[:-1]]))


def stock_seconds(instance: Instance, generations: int = SAMPLED_GENERATIONS) -> float:
    """Return the seconds of stock pymoo's whole run, from its first population and that many generations."""
    operators = {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover(),
        "mutation": InversionMutation(),
    }
    algorithm = NSGA2(POPULATION, **operators).setup(StockProblem(instance), seed=0, termination=("n_gen", 10**6))
    started = time.perf_counter()
    algorithm.next()
    first = time.perf_counter()
    for _ in range(generations):
        algorithm.next()
    return first - started + (time.perf_counter() - first) * GENERATIONS / generations


def search(instance: Instance, algorithm: str, seed: int) -> tuple[float, float]:
    """Return a run's `search_seconds`, and its hypervolume to show that the two did the same work."""
    size = {"population": POPULATION, "generations": GENERATIONS, "scenarios": SCENARIOS}
    run = solve(instance, algorithm=algorithm, seed=seed, tracking=False, **size)
    return run.record["search_seconds"], run.metrics["hypervolume"][-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default=BARCELONA, help="an instance folder; default: Barcelona")
    parser.add_argument("--full", action="store_true", help="run all of stock pymoo's generations")
    parser.add_argument("--seeds", type=int, default=3, help="runs of each fast search; the median counts")
    arguments = parser.parse_args()
    instance = load_instance(arguments.instance)

    runs = [[search(instance, name, seed) for name in ("nsga2", "pymoo-nsga2")] for seed in range(arguments.seeds)]
    (ours, our_volume), (adapted, adapted_volume) = (
        map(statistics.median, zip(*results, strict=True)) for results in zip(*runs, strict=True)
    )
    stock = stock_seconds(instance, GENERATIONS if arguments.full else SAMPLED_GENERATIONS)
    basis = "all generations timed" if arguments.full else f"scaled from {SAMPLED_GENERATIONS} generations"

    print(f"{instance.name}: {POPULATION} x {GENERATIONS}, {SCENARIOS} scenarios")
    print(f"nsga2        {ours:8.2f} s  hypervolume {our_volume:.3f}")
    print(f"pymoo-nsga2  {adapted:8.2f} s  hypervolume {adapted_volume:.3f}")
    print(f"stock pymoo  {stock:8.2f} s  {basis}")
    show("Times as fast as stock pymoo", stock / ours, least=500)
    show("Times as fast as pymoo-nsga2", adapted / ours, least=15)


if __name__ == "__main__":
    main()
