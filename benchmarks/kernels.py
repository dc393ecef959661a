"""The scoring kernel against plain Python, on Barcelona. Run `python -m benchmarks.kernels`."""

import statistics
import timeit
from functools import partial

import numpy as np

from benchmarks.common import barcelona, show
from dockshift.evaluation.measures.imbalance import training_scenarios
from dockshift.evaluation.reference import PlainScorer
from dockshift.evaluation.scoring import Scorer
from dockshift.model.settings import ScoringSettings
from dockshift.operators.encoding import random_plans

TARGETS = {15: 1_000, 256: 5_000}


def main() -> None:
    instance = barcelona()
    for scenarios, target in TARGETS.items():
        settings = ScoringSettings(scenarios=scenarios)
        scorer = Scorer(instance, settings)
        batch = random_plans(scorer.train, 2_000, np.random.default_rng(0))
        batch = batch.take(np.flatnonzero(batch.lengths[:, -1] < 10)[:200])  # these visit nearly every station
        routes = [part.tolist() for part in np.split(batch.order[0], batch.lengths[0].cumsum()[:-1])[:-1]]
        plain, compiled = (
            partial(PlainScorer(instance, training_scenarios(instance, settings)).objectives, routes),
            partial(scorer.train.score, batch),
        )
        np.testing.assert_allclose(compiled().matrix[0], plain(), atol=1e-6)
        rounds = [
            (timeit.timeit(plain, number=3) / 3, timeit.timeit(compiled, number=30) / 30 / batch.size)
            for _ in range(15)
        ]
        slow, fast = map(statistics.median, zip(*rounds, strict=True))
        print(f"{scenarios} scenarios, microseconds a plan: plain Python {slow * 1e6:,.0f}, kernel {fast * 1e6:.2f}")
        show("  times as fast", slow / fast, least=target)


if __name__ == "__main__":
    main()
