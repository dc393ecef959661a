"""A backtest's policies, and which of its settings goes where."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dockshift.jobs.inputs import CONDITIONS, with_forecast_implied
from dockshift.jobs.job import checked_settings
from dockshift.jobs.night import night_settings
from dockshift.jobs.replay_prices import Prices
from dockshift.model.city.fleet import Fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in, unknown_name
from dockshift.model.settings import LEARNED, USUAL, Settings
from dockshift.operations.backtest.inputs import unused_name
from dockshift.policies.table import NOTHING, POLICIES, PolicyChoice

_MAX_POLICIES = 10
_OF_THE_CITY = (*Fleet.model_fields, "avoid")  # these never go to a policy
_FLAGS = ("iterations", "seconds", "seed", "holidays", "half_life", "return_weight", "forecast")  # may go unread

logger = logging.getLogger(__name__)


class Choices(NamedTuple):
    """The settings and, if trucks keep to time, the policies other than doing nothing."""

    settings: Settings
    policies: Sequence[PolicyChoice] = ()

    @property
    def forecasts(self) -> list[object]:
        """The forecasts that are planned by, other than the usual one."""
        chosen = [self.settings.forecast, *(policy.forecast for policy in self.policies)]
        return [forecast for forecast in chosen if forecast != USUAL]

    @property
    def see_conditions(self) -> bool:
        """Whether anything may read the weather and the events."""
        return self.settings.draws or any(policy.sees_conditions for policy in self.policies)


def night_choices(given: Mapping[str, object], instance: Instance) -> Choices:
    """Return the settings of every night's search."""
    values = {name: value for name, value in with_forecast_implied(given).items() if value is not None}
    if own := sorted(values.keys() & {"objective", "recourse", "date", "redraw"}):
        raise InputError(f"A backtest sets each night's {own[0]} itself. Leave it out.")
    broken = instance.stations.broken
    if values.get("collect_broken") and broken is not None and broken.any():
        raise InputError("A backtest does not replay broken bikes, or the docks they block. Leave out collect_broken.")
    return Choices(night_settings(values))


def timed_choices(policy: object, given: Mapping[str, object], *, drawn: bool, prices: Prices | None = None) -> Choices:
    """Return the policies with their parameters. Of the settings, only the fleet's, `avoid` and `seed` count."""
    values = {name: value for name, value in given.items() if value is not None and name not in CONDITIONS}
    policies = _policies(policy)
    if any(given.get(name) is not None for name in CONDITIONS):
        policies = [one.with_parameters({"forecast": LEARNED}) if one.forecasts else one for one in policies]
    own = [*_OF_THE_CITY, "seed"] if drawn else _OF_THE_CITY
    _check_read([name for name in values if name not in own], policies)
    settings = checked_settings({name: value for name, value in values.items() if name in own})
    return Choices(settings, [_with_parameters(choice, values, prices or Prices()) for choice in policies])


def _policies(given: object) -> list[PolicyChoice]:
    listed: list[object] = []
    for one in given if isinstance(given, list | tuple) else [given]:
        listed += one.split(",") if isinstance(one, str) and ":" not in one else [one]
    distinct = {(choice.name, choice.digest): choice for choice in map(PolicyChoice.of, listed)}
    policies: list[PolicyChoice] = []
    for choice in distinct.values():
        if choice.name != NOTHING:
            policies.append(replace(choice, name=unused_name(choice.name, [one.name for one in policies])))
    if not listed or len(policies) > _MAX_POLICIES:
        raise InputError(
            f"Give from 1 to {_MAX_POLICIES} policies to compare with doing nothing, such as {', '.join(POLICIES)}."
        )
    return policies


def _check_read(names: Sequence[str], policies: Sequence[PolicyChoice]) -> None:
    """Refuse a name that no policy reads, but only warn of one that is a flag of the command."""
    chosen = [choice.name for choice in policies]
    parameters = dict.fromkeys(name for choice in policies for name in choice.parameter_names)
    for name in names:
        policy = name.rpartition(".")[0]
        if policy and policy not in chosen:
            raise InputError(f"{name}: {policy} is not among the chosen policies, which are {', '.join(chosen)}.")
        if policy or name in parameters:
            continue
        if name not in _FLAGS:
            raise unknown_name(f"parameter of {' or '.join(chosen)}", name, [*parameters, *_OF_THE_CITY])
        logger.warning("%s has no effect with %s.", name, " or ".join(chosen))


def _with_parameters(choice: PolicyChoice, values: Mapping[str, object], prices: Prices) -> PolicyChoice:
    shared = set(choice.parameter_names) - set(_OF_THE_CITY)
    for name in choice.parameter_names:
        if name in values and name not in shared and f"{choice.name}.{name}" not in values:
            logger.warning("%s goes to the trucks. For the policy's own, set %s.%s.", name, choice.name, name)
    parameters = {name: value for name, value in values.items() if name in shared}
    prefix = f"{choice.name}."
    parameters |= {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
    with errors_in(choice.name):
        return choice.with_parameters(prices.told_to(choice, parameters))
