"""How racing draws new configurations near its elites."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dockshift.experiments.tuning.space import Configuration, Space
from dockshift.model.arrays import Floats

_WIDEST = 0.5  # half of a domain


@dataclass(frozen=True)
class Beliefs:
    """The distributions that a configuration hands down: odds for unordered domains, one deviation for the rest."""

    space: Space
    odds: tuple[Floats | None, ...]
    deviation: float = _WIDEST

    @classmethod
    def even(cls, space: Space) -> "Beliefs":
        """Return the beliefs before any race."""
        domains = space.domains.values()
        return cls(space, tuple(None if one.ordered else np.full(int(one.size), 1 / one.size) for one in domains))

    def narrowed(self, elite: Configuration, weight: float, newcomers: int) -> "Beliefs":
        """Return beliefs drawn towards an elite: its choices gain `weight`, and the deviation shrinks."""
        cap = 0.2 ** (1 / len(self.space))  # keeps any one choice from becoming certain
        narrowed: list[Floats | None] = []
        for domain, odds, value in zip(self.space.domains.values(), self.odds, elite, strict=True):
            if odds is None:
                narrowed.append(None)
                continue
            capped = np.minimum(
                odds * (1 - weight) + weight * (np.arange(len(odds)) == domain.values.index(value)), cap
            )
            narrowed.append(capped / capped.sum())
        return Beliefs(self.space, tuple(narrowed), self.deviation * newcomers ** (-1 / len(self.space)))

    def widened(self) -> "Beliefs":
        """Return beliefs part of the way back to even, for when only repeats come out."""
        odds = tuple(None if one is None else 0.9 * one + 0.1 / len(one) for one in self.odds)
        return Beliefs(self.space, odds, min(self.deviation * 1.5, _WIDEST))

    def draw(self, parent: Configuration, rng: np.random.Generator) -> Configuration:
        """Return a configuration near `parent`."""
        child: list[Any] = []
        for domain, odds, value in zip(self.space.domains.values(), self.odds, parent, strict=True):
            if odds is None:
                child.append(domain.at(_truncated_normal(domain.position(value), self.deviation, rng)))
            else:
                child.append(domain.values[rng.choice(len(odds), p=odds)])
        return tuple(child)


def _truncated_normal(mean: float, deviation: float, rng: np.random.Generator) -> float:
    while not 0 <= (position := rng.normal(mean, deviation)) <= 1:
        pass
    return position
