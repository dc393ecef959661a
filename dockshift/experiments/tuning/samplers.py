"""Which configuration a sweep tries next."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice

import numpy as np

from dockshift.experiments.tuning.space import Configuration, Space
from dockshift.model.results.tuning import Value

_REPEATS = 5  # if Optuna repeats itself this many times in a row, a random configuration is tried instead


def sample(method: str, space: Space, seed: int, scores: Mapping[Configuration, float]) -> Iterator[Configuration]:
    """Yield configurations by grid, random or optuna: none twice, and none that has a score.

    The caller adds to `scores` as trials finish, and Optuna learns from them. NaN is a failure.
    """
    unguided = space.grid() if method == "grid" else space.random(np.random.default_rng(seed))
    guided = _tpe(space, seed, scores) if method == "optuna" else iter(())
    seen = set(scores)
    while True:
        draws = chain(islice(guided, _REPEATS), unguided)
        drawn = next((one for one in draws if one not in seen), None)
        if not drawn:
            return
        seen.add(drawn)
        yield drawn


def _tpe(space: Space, seed: int, scores: Mapping[Configuration, float]) -> Iterator[Configuration]:
    """Yield the draws of Optuna's tree-structured Parzen estimator, which sees an ordered domain as [0, 1]."""
    import optuna
    from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

    distributions: dict[str, BaseDistribution] = {}
    for name, domain in space.items():
        if domain.ordered:
            distributions[name] = FloatDistribution(0, 1)
        else:
            distributions[name] = CategoricalDistribution(domain.values)
    # With the first seed again, a resumed sweep would draw its first configurations again.
    sampler_seed = np.random.SeedSequence([seed, len(scores)]).generate_state(1)[0]
    sampler = optuna.samplers.TPESampler(seed=int(sampler_seed))
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    optuna.logging.set_verbosity(verbosity)
    told = 0
    while True:
        for configuration, score in islice(scores.items(), told, None):
            params = _params_from_configuration(space, configuration)
            # A failure scores the least there is, which keeps the search away from its like.
            value = float(np.nan_to_num(score))
            study.add_trial(optuna.trial.create_trial(params=params, distributions=distributions, value=value))
        told = len(scores)
        # Only the draw is used. Its score is added above, in the same way for live and resumed trials.
        trial = study.ask(distributions)
        study.tell(trial, state=optuna.trial.TrialState.FAIL)
        yield _configuration_from_params(space, trial.params)


def _params_from_configuration(space: Space, configuration: Configuration) -> dict[str, Value]:
    """Return a configuration as Optuna sees it, with positions in place of the values of ordered domains."""
    params = space.named(configuration)
    for name, domain in space.items():
        if domain.ordered:
            params[name] = domain.position(params[name])
    return params


def _configuration_from_params(space: Space, params: Mapping[str, Value]) -> Configuration:
    settings = dict(params)
    for name, domain in space.items():
        if domain.ordered:
            settings[name] = domain.at(float(params[name]))
    return space.configuration(settings)
