"""How racing draws new configurations near its elites."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dockshift.experiments.tuning.space import Configuration, Space
from dockshift.model.arrays import Floats
from dockshift.model.results.tuning import Value

_WIDEST = 0.5  # half of a domain


@dataclass(frozen=True)
class SamplingModel:
    """How a configuration's children are drawn: probabilities for each unordered domain, one deviation for the rest."""

    space: Space
    probabilities: Mapping[str, Floats]
    deviation: float = _WIDEST

    @classmethod
    def uniform(cls, space: Space) -> "SamplingModel":
        """Return the model before any race."""
        unordered = {name: domain for name, domain in space.items() if not domain.ordered}
        return cls(space, {name: np.full(int(domain.size), 1 / domain.size) for name, domain in unordered.items()})

    def narrowed(self, elite: Configuration, weight: float, newcomers: int) -> "SamplingModel":
        """Return the model drawn towards an elite: its choices gain `weight`, and the deviation shrinks."""
        cap = 0.2 ** (1 / len(self.space))  # keeps any one choice from becoming certain
        narrowed = {}
        for name, old in self.probabilities.items():
            chosen = np.array([value == self.space.named(elite)[name] for value in self.space[name].values])
            capped = np.minimum(old * (1 - weight) + weight * chosen, cap)
            narrowed[name] = capped / capped.sum()
        return SamplingModel(self.space, narrowed, self.deviation * newcomers ** (-1 / len(self.space)))

    def widened(self) -> "SamplingModel":
        """Return the model part of the way back to uniform: irace's soft restart, for when only repeats come out."""
        probabilities = {name: 0.9 * old + 0.1 / len(old) for name, old in self.probabilities.items()}
        return SamplingModel(self.space, probabilities, min(self.deviation * 1.5, _WIDEST))

    def draw(self, parent: Configuration, rng: np.random.Generator) -> Configuration:
        """Return a configuration near `parent`."""
        return tuple(self._near(name, value, rng) for name, value in self.space.named(parent).items())

    def _near(self, name: str, value: Value, rng: np.random.Generator) -> Value:
        domain = self.space[name]
        if not domain.ordered:
            return domain.values[rng.choice(len(domain.values), p=self.probabilities[name])]
        while True:  # a truncated normal
            position = rng.normal(domain.position(value), self.deviation)
            if 0 <= position <= 1:
                return domain.at(position)
