"""How a budget is cut into walkers, and their work into walks. A few long walks beat many short ones."""

import math

from dockshift.model.settings import Settings

_FEWEST_WALKERS = 6
_FULL_BUDGET = 200_000  # iterations, from which every direction has its walker
_FEWEST_SCOUTS = 4
_WALK = 500
_LONGEST_WALK = 2_000
_FEWEST_ROUNDS = 8
_MOST_ROUNDS = 40


def walker_count(settings: Settings, iterations: float) -> int:
    """Return how many walkers share a budget."""
    share = iterations / _FULL_BUDGET
    if settings.max_unmet == 0:  # all seek one plan
        share = 0.25
    return min(max(math.ceil(share * settings.directions), _FEWEST_WALKERS), settings.directions)


def scout_count(walkers: int) -> int:
    """Return how many of the walkers shape a front, before all of them fill it in."""
    return min(max(walkers // 4, _FEWEST_SCOUTS), walkers)


def walk_length(iterations: float) -> int:
    """Return a walk's length, given one walker's budget."""
    rounds = min(max(iterations / _WALK, _FEWEST_ROUNDS), _MOST_ROUNDS)
    return min(math.ceil(iterations / rounds), _LONGEST_WALK)


def even_shares(iterations: int, count: int) -> list[int]:
    """Return `count` whole numbers that add up to `iterations`."""
    return [(iterations + number) // count for number in range(count)]
