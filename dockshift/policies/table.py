"""The table of policies, and a user's own beside them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from dockshift.forecast.rates import Forecast
from dockshift.model.aim import CONTRACT, aimed_at, as_contract
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.own_code.fingerprint import algorithm_digest
from dockshift.model.own_code.importing import imported, imported_function
from dockshift.model.policy import Policy
from dockshift.model.policy_settings import ForecastSettings, LookaheadSettings, ReactiveSettings, SheetsSettings
from dockshift.model.settings import LEARNED, USUAL
from dockshift.model.validated import Validated

NOTHING = "nothing"  # no truck drives


class BuiltIn(NamedTuple):
    """One of our policies. Its module is imported only when it is used."""

    module: str
    kind: str
    settings: type[Validated]
    summary: str
    forecasts: bool = False  # it learns from the flows' clock, or takes a forecast


POLICIES = {
    "sheets": BuiltIn("sheets", "Sheets", SheetsSettings, "Drive a whole shift as it was planned at its start.", True),
    "reactive": BuiltIn("reactive", "Reactive", ReactiveSettings, "Set the nearest empty or full station half full."),
    "lookahead": BuiltIn("lookahead", "Lookahead", LookaheadSettings, "Plan afresh at every stop.", True),
}


@dataclass(frozen=True)
class PolicyChoice:
    """A policy with its parameters, from which each replay makes its own. It can be sent to a worker."""

    name: str  # in tables: that of a built-in policy, or of a user's class
    parameters: Mapping[str, object] = field(default_factory=dict)  # those that were given
    own: Callable[..., Policy] | None = None  # a user's class, or a `partial` of one
    digest: str | None = None  # of that code, or of a user's forecaster. It is made once, where the code's file is

    @classmethod
    def of(cls, given: object) -> "PolicyChoice":
        """Read a built-in name, `file.py:Name`, `module:Name`, a class or a `partial` of one."""
        if isinstance(given, str) and ":" not in given:
            name = given.strip().lower()
            if name.endswith(".py"):
                raise InputError(f"Name the policy's class after its file, as in {given}:MyPolicy.")
            if name != NOTHING and name not in POLICIES:
                raise unknown_name("policy", given, [NOTHING, *POLICIES])
            return cls(name)
        own: Any = imported(given, "policy") if isinstance(given, str) else given
        if own is None and isinstance(given, str):
            raise InputError(f"Cannot load the policy {given!r}: {given.rpartition(':')[0]} has no such class.")
        kind = own.func if isinstance(own, partial) else own
        if not all(callable(getattr(kind, method, None)) for method in ("next_stop", "quantity")):
            raise InputError(
                f"policy = {given!r:.80}: give a name, or a class with the methods next_stop and quantity."
            )
        if not isinstance(kind, type):
            name = type(kind).__name__
            raise InputError(
                f"Pass the class {name} itself, since each replay makes its own. "
                f"To give it arguments, pass functools.partial({name}, name=value)."
            )
        if kind.__name__ == NOTHING or kind.__name__ in POLICIES:
            raise InputError(f"A built-in policy is named {kind.__name__}. Rename your class.")
        return cls(kind.__name__, own=own, digest=algorithm_digest(own, kind))

    @property
    def parameter_names(self) -> list[str]:
        """The parameters that it takes."""
        if self.own is not None:
            named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
            return [one.name for one in inspect.signature(self.own).parameters.values() if one.kind in named]
        if self.name == NOTHING:
            return []
        return list(POLICIES[self.name].settings.model_fields)

    @property
    def forecasts(self) -> bool:
        """Whether it needs flows that have a clock."""
        return self.own is None and self.name != NOTHING and POLICIES[self.name].forecasts

    @property
    def forecast(self) -> object:
        """A built-in policy's parameter of that name, with a user's function loaded. Any other's is the usual."""
        if not self.forecasts:
            return USUAL
        return ForecastSettings.model_validate({"forecast": self.parameters.get("forecast", USUAL)}).forecast

    @property
    def sees_conditions(self) -> bool:
        """Whether it may go by the city's weather and events."""
        return self.own is not None or self.forecast != USUAL

    @property
    def reads_recent(self) -> bool:
        """Whether it takes in the last hours' counts."""
        return self.name == "lookahead" and self.forecast == LEARNED

    @property
    def own_code(self) -> list[Callable[..., object]]:
        """The user's code, which workers need."""
        return [code for code in (self.own, self.forecast) if callable(code)]

    def check_contract(self, city: Instance) -> None:
        """Refuse to aim at a contract that names stations which the city lacks. Later, stations may come and go."""
        if self.forecasts and self.parameters.get("aim") == CONTRACT:
            aimed_at(as_contract(self.parameters.get("contract"))).terms(city.stations.ids)

    def with_parameters(self, values: Mapping[str, object]) -> "PolicyChoice":
        """Return the choice with more parameters. An unknown one is refused, and so is a bad value for a built-in."""
        for name in values:
            if name not in self.parameter_names:
                raise unknown_name(f"parameter of {self.name}", name, self.parameter_names or ["(it has none)"])
        choice = replace(self, parameters={**self.parameters, **values})
        choice.stored()
        if "forecast" in values and self.forecasts:
            return choice._with_forecast_loaded()
        return choice

    def _with_forecast_loaded(self) -> "PolicyChoice":
        forecast = self.forecast
        if isinstance(forecast, str) and ":" in forecast:
            forecast = imported_function(forecast, "forecast")
        digest = algorithm_digest(forecast, type(forecast)) if callable(forecast) else None
        return replace(self, parameters={**self.parameters, "forecast": forecast}, digest=digest)

    def stored(self) -> dict[str, object]:
        """Return all that decides what it does, as a record holds it."""
        if self.own is not None:
            return {"name": self.name, "code": self.digest, "parameters": dict(self.parameters)}
        if self.name == NOTHING:
            return {"name": self.name, "parameters": {}}
        settings = POLICIES[self.name].settings(**self.parameters)
        code = {} if self.digest is None else {"code": self.digest}
        return {"name": self.name, **code, "parameters": settings.model_dump(mode="json")}

    def make(self, forecast: Forecast | None = None) -> Policy | None:
        """Return a new policy, or None for doing nothing."""
        if self.own is not None:
            return self.own(**self.parameters)
        if self.name == NOTHING:
            return None
        entry = POLICIES[self.name]
        kind = getattr(import_module(f"dockshift.policies.{entry.module}"), entry.kind)
        settings = entry.settings(**self.parameters)
        policy: Policy = kind(settings, forecast) if entry.forecasts else kind(settings)
        return policy


def make_policy(name: str, *, forecast: Forecast | str | None = None, **parameters: object) -> Policy:
    """Make one of the built-in policies, for a simulator of your own to call.

    Args:
        name: "sheets", "reactive" or "lookahead".
        forecast: A function from a date to its `Rates`, or the name of a forecast, such as "learned". By default,
            they are the usual rates in the flows of the state's city.
        **parameters: The policy's parameters. A `contract` is a mapping with the keys of its file.
    """
    if name not in POLICIES:
        raise unknown_name("policy", name, POLICIES)
    if isinstance(forecast, str):
        parameters["forecast"] = forecast
        forecast = None
    policy = PolicyChoice(name).with_parameters(parameters).make(forecast)
    assert policy is not None
    return policy
