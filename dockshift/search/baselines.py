"""The greedy baselines as algorithms: the front is the best of many independent constructions."""

import math
from functools import cached_property

import moocore
import numpy as np

from dockshift.evaluation.evaluator import score_batch
from dockshift.model.errors import InputError
from dockshift.model.plan import PlanBatch
from dockshift.operators.encoding import repair_new
from dockshift.operators.greedy.globe import Globe
from dockshift.operators.greedy.pairs import MAX_BIAS
from dockshift.operators.greedy.rrcp import RrcpBi
from dockshift.search.base import Context, Search

_PER_STEP = 10
_METHODS: dict[str, type[RrcpBi | Globe]] = {"rrcp-bi": RrcpBi, "globe": Globe}


class Baseline(Search):
    """Constructs a few plans a step, and keeps those that nothing dominates."""

    def __init__(self, context: Context) -> None:
        settings = context.settings
        for name in ("pickup_bias", "score_bias"):
            bias = getattr(settings, name)
            if bias > MAX_BIAS:
                raise InputError(f"{name} = {bias:g}: it is an exponent, and should be at most {MAX_BIAS}.")
        self._context = context
        self._total = settings.constructions or math.inf
        self.steps = math.ceil(self._total / _PER_STEP) if settings.constructions else None
        self.plans = context.start
        self.objectives = np.empty((0, 3))

    @cached_property
    def _method(self) -> RrcpBi | Globe:
        """Built at first use, so that the search's clock counts its tables."""
        name, _, score = str(self._context.settings.algorithm).rpartition("-")
        return _METHODS[name](self._context.problem, self._context.settings, score)

    def least_cost(self, step: int) -> int:
        """Return the cost of one construction, and of the start plans while they are unscored."""
        return 1 + self.plans.size - len(self.objectives)

    def advance(self, step: int, fraction: float) -> int:
        """Construct and score the step's plans; on the first step, score the start plans too."""
        remaining = self._total - step * _PER_STEP
        unscored = self.plans.size - len(self.objectives)
        count = int(min(_PER_STEP, remaining, self.allowed - unscored))
        built = self._method.construct(count, self._context.rng(step))
        if self._context.problem.visit_rules.visit.any():  # the methods themselves keep to every other rule
            repair_new(self._context.problem, built)
        plans = PlanBatch.join([self.plans, built])
        scored = score_batch(self._context.evaluator, plans.take(slice(len(self.objectives), None)))
        objectives = np.concatenate([self.objectives, scored])
        # The limits need no care here: whatever dominates a plan within them is within them too.
        best = moocore.is_nondominated(objectives)
        self.plans = plans.take(best)
        self.objectives = objectives[best]
        return len(scored)
