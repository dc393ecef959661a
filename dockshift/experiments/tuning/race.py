"""One race: configurations run on the same seeds, and those that are clearly worse drop out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from dockshift.experiments.tuning.sampling import Beliefs
from dockshift.experiments.tuning.space import Configuration
from dockshift.model.arrays import Bools, Floats

FIRST_TEST = 5  # seeds
_ALPHA = 0.05
_IDLE_TESTS = 2

# Scores configurations, each on a seed's number. Higher is better, and NaN is a failure.
Measure = Callable[[Sequence[tuple[Configuration, int]]], Sequence[float]]


@dataclass(eq=False)
class Candidate:
    """A configuration, the distributions that it hands down, and its score on each seed so far."""

    number: int
    configuration: Configuration
    beliefs: Beliefs
    scores: dict[int, float] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        """Whether any of its runs failed."""
        return any(map(math.isnan, self.scores.values()))


def race(
    candidates: Sequence[Candidate], seeds: Sequence[int], measure: Measure, *, budget: int, elites: int
) -> list[Candidate]:
    """Race on `seeds` in order, for at most `budget` new runs, and return the survivors, best first.

    A candidate that comes with scores is an elite. It is safe until the race has covered the seeds that it has seen.
    """
    safe_until = {one: max((seeds.index(seed) + 1 for seed in one.scores), default=0) for one in candidates}
    alive, covered, idle_tests = list(candidates), 0, 0
    for end in range(FIRST_TEST, len(seeds) + 1):
        # Nothing is decided before the first test, so all the runs up to it go out together.
        due = [(one, seed) for seed in seeds[covered:end] for one in alive if seed not in one.scores]
        if len(due) > budget:
            break
        for (one, seed), score in zip(due, measure([(one.configuration, seed) for one, seed in due]), strict=True):
            one.scores[seed] = score
        budget, covered = budget - len(due), end
        alive = [one for one in alive if not one.failed]
        beaten = clearly_worse(_table(alive, seeds[:end]))
        survivors = [one for one, out in zip(alive, beaten, strict=True) if not out or end < safe_until[one]]
        # Until newcomers have caught up with the elites they cannot outrank them, so the race may not end.
        level = all(end >= safe_until[one] for one in survivors)
        idle_tests = idle_tests + 1 if level and len(survivors) == len(alive) else 0
        alive = survivors
        if level and (len(alive) <= elites or idle_tests == _IDLE_TESTS):
            break
    return _best_first(alive, seeds[:covered])


def clearly_worse(scores: Floats) -> Bools:
    """Return which columns of scores[seed, candidate] are significantly worse than the best."""
    seeds, count = scores.shape
    nobody = np.zeros(count, np.bool_)
    if count < 2 or (scores == scores[:, :1]).all():
        return nobody
    if count == 2:
        gaps = scores[:, 0] - scores[:, 1]
        lead = np.sign(gaps) @ stats.rankdata(np.abs(gaps))
        return np.array([lead < 0, lead > 0]) if stats.wilcoxon(gaps[gaps != 0]).pvalue < _ALPHA else nobody
    if stats.friedmanchisquare(*scores.T).pvalue >= _ALPHA:
        return nobody
    # Conover's critical difference between rank sums.
    ranks = stats.rankdata(-scores, axis=1)
    sums, freedom = ranks.sum(axis=0), (seeds - 1) * (count - 1)
    deviation = math.sqrt(2 * (seeds * (ranks**2).sum() - (sums**2).sum()) / freedom)
    worse: Bools = sums - sums.min() > stats.t.ppf(1 - _ALPHA / 2, freedom) * deviation
    return worse


def _table(candidates: Sequence[Candidate], seeds: Sequence[int]) -> Floats:
    return np.array([[one.scores[seed] for one in candidates] for seed in seeds]).reshape(len(seeds), len(candidates))


def _best_first(candidates: Sequence[Candidate], seeds: Sequence[int]) -> list[Candidate]:
    """Sort by seeds seen, then by rank sum, then by mean score."""
    if not candidates:
        return []
    scores = _table(candidates, seeds)
    keys = -scores.sum(axis=0), stats.rankdata(-scores, axis=1).sum(axis=0), [-len(one.scores) for one in candidates]
    return [candidates[column] for column in np.lexsort(keys)]
