"""Iterated racing, after irace (López-Ibáñez et al., 2016): race, draw new configurations near the best, race again.

It is a pure function of its generator and the scores, so replaying stored scores resumes it exactly.

Elites reuse their results, and cannot be dropped until the newcomers have seen their seeds. From then on, a race ends
when no more than the elite count remain, or two tests in a row drop nobody. It never spends more than its share of the
budget.
"""

import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np
from scipy import stats

from dockshift.experiments.tuning.sampling_model import SamplingModel
from dockshift.experiments.tuning.space import Configuration, Space
from dockshift.model.arrays import Bools, Floats

_FIRST_TEST = 5  # the seeds that a race runs before its first statistical test
_ALPHA = 0.05
_IDLE_TESTS = 2  # a race ends after this many tests in a row that drop no candidate
_TRIES = 20  # the sampling models widen after this many repeated draws in a row
_WIDENINGS = 20  # after this many, configurations are drawn uniformly

# Returns a score for each (configuration, seed), or NaN for a failure. The seed also decides the instance.
Measure = Callable[[Sequence[tuple[Configuration, int]]], Sequence[float]]


@dataclass(eq=False)
class Candidate:
    """A configuration, the sampling model of its children, and its score on each seed so far."""

    number: int
    configuration: Configuration
    model: SamplingModel
    scores: dict[int, float] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        """Whether any of its runs failed."""
        return any(map(math.isnan, self.scores.values()))


def elite_count(space: Space) -> int:
    """Return the number of elites, which is also the number of races planned."""
    return math.floor(2 + math.log2(len(space)))


def least_budget(space: Space) -> int:
    """Return the fewest runs with which the first race is larger than the elite set."""
    elites = elite_count(space)
    return elites * (elites + 1) * (_FIRST_TEST + 1)


def iterated_racing(
    space: Space, budget: int, rng: np.random.Generator, measure: Measure
) -> Iterator[tuple[Candidate, str]]:
    """Spend at most `budget` runs. Yield each candidate with its status when it is out, then the elites, best first."""
    planned = elite_count(space)
    entered: dict[Configuration, Candidate] = {}  # none is entered twice
    elites: list[Candidate] = []
    for iteration in count(1):
        seeds_run = [seed for one in entered.values() for seed in one.scores]
        share = (budget - len(seeds_run)) // max(planned - iteration + 1, 1)
        affordable = share // (_FIRST_TEST + min(5, iteration))
        wanted = int(min(affordable - len(elites), space.size - len(entered)))
        weight = (iteration - 1) / max(planned, iteration)
        drawn = _draws(space, elites, entered, wanted, weight, rng)
        unseen = ((configuration, model) for configuration, model in drawn if configuration not in entered)
        racers = list(elites)
        for configuration, model in islice(unseen, max(wanted, 0)):
            entered[configuration] = Candidate(len(entered), configuration, model)
            racers.append(entered[configuration])
        if racers == elites:
            break
        # One new seed, then the earlier ones shuffled, then more new ones than the budget can reach.
        new = max(seeds_run, default=-1) + 1
        seeds = [new, *rng.permutation(new).tolist(), *range(new + 1, new + share + 1)]
        elites = race(racers, seeds, measure, budget=share, elites=planned)[:planned]
        for racer in racers:
            if racer not in elites:
                yield racer, "failed" if racer.failed else "dropped"
        if not elites:
            break
    yield from ((one, "elite") for one in elites)


def _draws(
    space: Space,
    elites: Sequence[Candidate],
    entered: Container[Configuration],
    wanted: int,
    weight: float,
    rng: np.random.Generator,
) -> Iterator[tuple[Configuration, SamplingModel]]:
    """Yield configurations near the elites, or evenly spread if there are none, and after those anywhere."""
    uniform = SamplingModel.uniform(space)
    if elites:
        for elite in elites:
            elite.model = elite.model.narrowed(elite.configuration, weight, wanted)
        yield from _children(elites, entered, rng)
    else:
        yield from ((configuration, uniform) for configuration in space.latin_hypercube(wanted, rng))
    yield from ((configuration, uniform) for configuration in space.random(rng))


def _children(
    elites: Sequence[Candidate], entered: Container[Configuration], rng: np.random.Generator
) -> Iterator[tuple[Configuration, SamplingModel]]:
    """Yield configurations near the elites, the better ones more often, until only entered ones come out."""
    shares = np.arange(len(elites), 0, -1)
    for _ in range(_WIDENINGS):
        repeats = 0
        while repeats < _TRIES:
            parent = elites[rng.choice(len(shares), p=shares / shares.sum())]
            child = parent.model.draw(parent.configuration, rng)
            if child in entered:
                repeats += 1
            else:
                repeats = 0
            yield child, parent.model
        for elite in elites:
            elite.model = elite.model.widened()


def race(
    candidates: Sequence[Candidate], seeds: Sequence[int], measure: Measure, *, budget: int, elites: int
) -> list[Candidate]:
    """Race on `seeds` in order, for at most `budget` new runs, and return the survivors, best first.

    A candidate that comes with scores is an elite. It is safe until the race has covered the seeds that it has seen.
    """
    safe_until = {one: max((seeds.index(seed) + 1 for seed in one.scores), default=0) for one in candidates}
    alive = list(candidates)
    covered = 0
    idle_tests = 0
    for end in range(_FIRST_TEST, len(seeds) + 1):
        # Nothing is decided before the first test, so all the runs up to it go out together.
        due = [(one, seed) for seed in seeds[covered:end] for one in alive if seed not in one.scores]
        if len(due) > budget:
            break
        scores = measure([(one.configuration, seed) for one, seed in due])
        for (one, seed), score in zip(due, scores, strict=True):
            one.scores[seed] = score
        budget = budget - len(due)
        covered = end
        alive = [one for one in alive if not one.failed]
        beaten = clearly_worse(_table(alive, seeds[:end]))
        survivors = [one for one, out in zip(alive, beaten, strict=True) if not out or end < safe_until[one]]
        # Until newcomers have caught up with the elites they cannot outrank them, so the race may not end.
        caught_up = all(end >= safe_until[one] for one in survivors)
        if caught_up and len(survivors) == len(alive):
            idle_tests += 1
        else:
            idle_tests = 0
        alive = survivors
        if caught_up and (len(alive) <= elites or idle_tests == _IDLE_TESTS):
            break
    return _best_first(alive, seeds[:covered])


def clearly_worse(scores: Floats) -> Bools:
    """Return which columns of scores[seed, candidate] are significantly worse than the best."""
    seeds, alive = scores.shape
    nobody = np.zeros(alive, np.bool_)
    if alive < 2 or (scores == scores[:, :1]).all():
        return nobody
    if alive == 2:
        gaps = scores[:, 0] - scores[:, 1]
        if stats.wilcoxon(gaps[gaps != 0]).pvalue < _ALPHA:
            lead = np.sign(gaps) @ stats.rankdata(np.abs(gaps))
            return np.array([lead < 0, lead > 0])
        return nobody
    if stats.friedmanchisquare(*scores.T).pvalue >= _ALPHA:
        return nobody
    # Conover's critical difference between rank sums.
    ranks = stats.rankdata(-scores, axis=1)
    sums = ranks.sum(axis=0)
    freedom = (seeds - 1) * (alive - 1)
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
    seeds_seen = np.array([len(one.scores) for one in candidates])
    rank_sums = stats.rankdata(-scores, axis=1).sum(axis=0)
    order = np.lexsort((-scores.sum(axis=0), rank_sums, -seeds_seen))  # the last key counts first
    return [candidates[column] for column in order]
