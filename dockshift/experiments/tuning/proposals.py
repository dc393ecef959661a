"""Which configuration a sweep tries next."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from dockshift.experiments.tuning.space import Configuration, Space

_REPEATS = 5  # in a row from Optuna, after which a random configuration takes their place


class Proposer(Protocol):
    """Never proposes the same configuration twice, nor one whose score it was given at the start."""

    def ask(self) -> Configuration | None:
        """Return the next configuration, or None if the space is used up."""

    def tell(self, configuration: Configuration, score: float) -> None:
        """Learn a score. NaN is a failure."""


def proposer(method: str, space: Space, seed: int, known: Mapping[Configuration, float]) -> Proposer:
    """Return the proposer for grid, random or optuna, going on from the `known` scores."""
    order = space.grid() if method == "grid" else space.random(np.random.default_rng(seed))
    return _Optuna(space, seed, known, order) if method == "optuna" else _Listed(order, known)


class _Listed:
    def __init__(self, order: Iterator[Configuration], known: Mapping[Configuration, float]) -> None:
        self._order, self._known = order, set(known)

    def ask(self) -> Configuration | None:
        return next((one for one in self._order if one not in self._known), None)

    def tell(self, configuration: Configuration, score: float) -> None:
        """Learn nothing: the order is fixed."""


class _Optuna:
    """Optuna's tree-structured Parzen estimator. It lives in memory, and the journal rebuilds it."""

    def __init__(
        self, space: Space, seed: int, known: Mapping[Configuration, float], spare: Iterator[Configuration]
    ) -> None:
        import optuna
        from optuna.distributions import CategoricalDistribution, FloatDistribution

        self._space, self._spare, self._seen = space, spare, set(known)
        self._distributions: dict[str, Any] = {
            name: FloatDistribution(0, 1) if domain.ordered else CategoricalDistribution(domain.values)
            for name, domain in space.domains.items()
        }
        # With the first seed again, a resumed sweep would draw its first configurations again.
        sampler = optuna.samplers.TPESampler(seed=int(np.random.SeedSequence([seed, len(known)]).generate_state(1)[0]))
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._study = optuna.create_study(direction="maximize", sampler=sampler)
        optuna.logging.set_verbosity(verbosity)
        for configuration, score in known.items():
            self.tell(configuration, score)

    def ask(self) -> Configuration | None:
        from optuna.trial import TrialState

        for _ in range(_REPEATS):
            # Only the draw is used. `tell` adds the scored trial, in the same way for live and resumed ones.
            trial = self._study.ask(self._distributions)
            self._study.tell(trial, state=TrialState.FAIL)
            drawn: Configuration | None = tuple(
                domain.at(trial.params[name]) if domain.ordered else trial.params[name]
                for name, domain in self._space.domains.items()
            )
            if drawn not in self._seen:
                break
        else:
            drawn = next((one for one in self._spare if one not in self._seen), None)
        if drawn is not None:
            self._seen.add(drawn)
        return drawn

    def tell(self, configuration: Configuration, score: float) -> None:
        from optuna.trial import create_trial

        params: dict[str, Any] = {
            name: domain.position(value) if domain.ordered else value
            for (name, domain), value in zip(self._space.domains.items(), configuration, strict=True)
        }
        # A failure scores the least there is, which keeps the search away from its like.
        value = float(np.nan_to_num(score))
        self._study.add_trial(create_trial(params=params, distributions=self._distributions, value=value))
