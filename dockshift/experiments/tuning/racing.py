"""Iterated racing, after irace (López-Ibáñez et al., 2016): race, draw new configurations near the best, race again.

It is a pure function of its generator and the scores, so replaying stored scores resumes it exactly.
"""

import math
from collections.abc import Iterator
from itertools import chain, count, islice

import numpy as np

from dockshift.experiments.tuning.race import FIRST_TEST, Candidate, Measure, race
from dockshift.experiments.tuning.sampling import Beliefs
from dockshift.experiments.tuning.space import Configuration, Space

_TRIES = 20  # repeats in a row, after which the distributions widen
_WIDENINGS = 20


def elite_count(space: Space) -> int:
    """Return the number of elites, which is also the number of races planned."""
    return math.floor(2 + math.log2(len(space)))


def least_budget(space: Space) -> int:
    """Return the fewest runs with which the first race is larger than the elite set."""
    elites = elite_count(space)
    return elites * (elites + 1) * (FIRST_TEST + 1)


class Racing:
    """Spends at most `budget` runs. No configuration is entered twice."""

    def __init__(self, space: Space, budget: int, rng: np.random.Generator) -> None:
        self._space, self._budget, self._rng = space, budget, rng
        self._entered: dict[Configuration, Candidate] = {}
        self.elites: list[Candidate] = []  # best first

    def run(self, measure: Measure) -> Iterator[Candidate]:
        """Hold the races, and after each yield the candidates that are out. The rest end up in `elites`."""
        planned = elite_count(self._space)
        for number in count(1):
            remaining = self._budget - sum(len(one.scores) for one in self._entered.values())
            budget = remaining // max(planned - number + 1, 1)
            size = budget // (FIRST_TEST + min(5, number))
            newcomers = self._newcomers(size - len(self.elites), (number - 1) / max(planned, number))
            if not newcomers:
                return
            field = [*self.elites, *newcomers]
            self.elites = race(field, self._seeds(budget), measure, budget=budget, elites=planned)[:planned]
            yield from (one for one in field if one not in self.elites)
            if not self.elites:
                return

    def _seeds(self, budget: int) -> list[int]:
        """Return one new seed, then the earlier ones shuffled, then more new ones than the budget can reach."""
        used = 1 + max((seed for one in self._entered.values() for seed in one.scores), default=-1)
        return [used, *self._rng.permutation(used).tolist(), *range(used + 1, used + budget + 1)]

    def _newcomers(self, wanted: int, weight: float) -> list[Candidate]:
        wanted = int(min(wanted, self._space.size - len(self._entered)))
        if wanted <= 0:
            return []
        even = Beliefs.even(self._space)
        anywhere = ((configuration, even) for configuration in self._space.random(self._rng))
        if self.elites:
            first = self._offspring(wanted, weight)
        else:
            first = ((configuration, even) for configuration in self._space.spread(wanted, self._rng))
        new = (drawn for drawn in chain(first, anywhere) if drawn[0] not in self._entered)
        return [self._enter(*drawn) for drawn in islice(new, wanted)]

    def _enter(self, configuration: Configuration, beliefs: Beliefs) -> Candidate:
        self._entered[configuration] = Candidate(len(self._entered), configuration, beliefs)
        return self._entered[configuration]

    def _offspring(self, wanted: int, weight: float) -> Iterator[tuple[Configuration, Beliefs]]:
        """Yield configurations near the elites, the better ones more often, until no new one can be found there."""
        for elite in self.elites:
            elite.beliefs = elite.beliefs.narrowed(elite.configuration, weight, wanted)
        shares = np.arange(len(self.elites), 0, -1)
        for _ in range(_WIDENINGS):
            repeats = 0
            while repeats < _TRIES:
                parent = self.elites[self._rng.choice(len(shares), p=shares / shares.sum())]
                child = parent.beliefs.draw(parent.configuration, self._rng)
                repeats = repeats + 1 if child in self._entered else 0
                yield child, parent.beliefs
            for elite in self.elites:
                elite.beliefs = elite.beliefs.widened()
