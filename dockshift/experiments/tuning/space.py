"""The values that tuned settings may take. Each domain is laid along [0, 1), so one sampler serves them all."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.results.tuning import Value

Configuration = tuple[Value, ...]  # a value for each domain of a space

_DIGITS = 6  # significant digits of a drawn number, so that it is easy to read and to type
_REPEATS = 1_000  # after this many repeated draws in a row, a range counts as exhausted


@dataclass(frozen=True)
class Choices:
    """Listed values. Numbers are sorted and count as ordered, so samplers expect neighbours to score alike."""

    values: tuple[Value, ...]

    def __post_init__(self) -> None:
        if self.ordered:
            object.__setattr__(self, "values", tuple(sorted(self.values)))

    @property
    def ordered(self) -> bool:
        """Whether nearness along the domain means anything."""
        return all(type(value) in (int, float) for value in self.values)

    @property
    def size(self) -> float:
        """The number of values."""
        return len(self.values)

    def at(self, position: float) -> Value:
        """Return the value at a position from 0 to 1."""
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]

    def position(self, value: Value) -> float:
        """Return the middle of a value's share of the domain."""
        return (self.values.index(value) + 0.5) / len(self.values)


@dataclass(frozen=True)
class Range:
    """All numbers from `low` to `high`, or the whole ones if both are. With `log`, equal ratios are equally likely."""

    low: float
    high: float
    log: bool = False
    ordered = True

    @property
    def size(self) -> float:
        """The number of values."""
        if not self._whole:
            return math.inf
        return self.high - self.low + 1

    @property
    def values(self) -> range:
        """The whole numbers in the range."""
        return range(int(self.low), int(self.high) + 1)

    def at(self, position: float) -> Value:
        """Return the value at a position from 0 to 1."""
        start, end = self._ends
        value = start + position * (end - start)
        if self.log:
            value = math.exp(value)
        rounded = math.floor(value) if self._whole else float(f"{value:.{_DIGITS}g}")
        return min(max(rounded, self.low), self.high)

    def position(self, value: Value) -> float:
        """Return where a value lies, from 0 to 1."""
        start, end = self._ends
        middle = float(value) + self._step / 2
        return (self._along(middle) - start) / (end - start)

    @property
    def _whole(self) -> bool:
        return isinstance(self.low, int)

    @property
    def _step(self) -> int:
        """How much of the range a value takes up: the whole number 3 has all from 3 to 4."""
        return 1 if self._whole else 0

    @property
    def _ends(self) -> tuple[float, float]:
        return self._along(self.low), self._along(self.high + self._step)

    def _along(self, value: float) -> float:
        return math.log(value) if self.log else value


Domain = Choices | Range


class Space(dict[str, Domain]):
    """The domain of each tuned setting."""

    @property
    def size(self) -> float:
        """The number of configurations; infinite with a range of real numbers."""
        return math.prod(domain.size for domain in self.values())

    def at(self, positions: Floats) -> Configuration:
        """Return the configuration at a point of the unit cube."""
        return tuple(domain.at(float(at)) for domain, at in zip(self.values(), positions, strict=True))

    def named(self, configuration: Configuration) -> dict[str, Value]:
        """Return a configuration as settings."""
        return dict(zip(self, configuration, strict=True))

    def configuration(self, settings: Mapping[str, Value]) -> Configuration:
        """Return settings as a configuration."""
        return tuple(settings[name] for name in self)

    def grid(self) -> Iterator[Configuration]:
        """Yield every configuration of a finite space."""
        return product(*(domain.values for domain in self.values()))

    def random(self, rng: np.random.Generator) -> Iterator[Configuration]:
        """Yield random configurations, none twice, until there are no more."""
        seen: set[Configuration] = set()
        repeats = 0
        while len(seen) < self.size and (repeats < _REPEATS or self.size < math.inf):
            configuration = self.at(rng.random(len(self)))
            if configuration in seen:
                repeats += 1
            else:
                repeats = 0
                seen.add(configuration)
                yield configuration

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> list[Configuration]:
        """Return `count` configurations that cover each domain evenly. Some may be equal."""
        strata = rng.permuted(np.tile(np.arange(count), (len(self), 1)), axis=1).T
        return [self.at(point) for point in (strata + rng.random(strata.shape)) / count]
