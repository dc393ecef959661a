"""Reading the settings of a tuning: the fixed ones, the domains of the tuned ones, and users' operators among them."""

from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from dockshift.experiments.tuning.file import TuningFile
from dockshift.experiments.tuning.space import Choices, Domain, Range
from dockshift.jobs.inputs import with_paths_resolved
from dockshift.jobs.job import checked_settings
from dockshift.model.errors import InputError, errors_in
from dockshift.model.objectives import is_own, listed
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.model.paths import user_path
from dockshift.model.results.tuning import Value
from dockshift.model.settings import PLUGIN_KINDS, ScoringSettings
from dockshift.model.validated import Validated

_MAX_CHOICES = 1_000

# These say what a good plan is. Trials that differed in them could not be put on one scale.
PROBLEM_KEYS = frozenset(
    {*ScoringSettings.model_fields, "max_distance", "max_unmet", "price"} - {"scenarios", "sampling"}
)


class _Bounds(Validated):
    low: int | float
    high: int | float
    log: bool = False


def _could_be_range(given: object) -> bool:
    """Tell whether a tuple reads as (low, high) or (low, high, step), which is what other tuners take it for."""
    if not isinstance(given, tuple) or not all(isinstance(one, Real) and not isinstance(one, bool) for one in given):
        return False
    if len(given) == 3:
        low, high, step = given
        return bool(0 < step <= high - low)
    return len(given) == 2


class SettingsReader:
    """Turns settings into plain values, fit for tables and files. A user's operator becomes a label."""

    def __init__(self, earlier_labels: Mapping[str, str]) -> None:
        self.earlier_labels = earlier_labels  # by the names of a folder's stored code
        self.home = Path()  # where an operator's file is looked for
        self.operators: dict[Value, Callable[..., object]] = {}
        self.sources: dict[Value, str] = {}  # what `solve` would take for each label, from any folder
        self.given: dict[Value, object] = {}  # the code itself, or its name with a path that holds in any folder
        self.digests: dict[str, str] = {}  # these change with an operator's code

    def plain(self, name: str, value: object) -> Any:
        """Check one setting, and return its value spelt as `run.json` would."""
        if name == "seed":
            raise InputError("A tuning sets each run's seed. To change them all, give `seed` at the top of the file.")
        if name in TuningFile.model_fields:
            raise InputError(f"{name} belongs to the whole tuning. Move it to the top, above every [table].")
        if value is None:
            raise InputError(f"{name} = None: give it a value, or leave it out.")
        if name in PLUGIN_KINDS and (not isinstance(value, str) or ":" in value):
            return self._label(name, value)
        if name == "objectives":
            return self._objectives(listed(value))
        if isinstance(value, np.generic):
            value = value.item()
        values = with_paths_resolved({name: value}, self.home) if name == "contract" else {name: value}
        if name == "redraw":
            values["scenarios"] = 1  # without which it is refused
        return checked_settings(values).stored()[name]

    def table(self, values: Mapping[str, object]) -> dict[str, Value]:
        """Check a table of settings."""
        return {name: self.plain(name, value) for name, value in values.items()}

    def domain(self, name: str, given: Any) -> Domain:
        """Check one line of the space."""
        self._check_tunable(name)
        if isinstance(given, Mapping):
            return self._range(name, given)
        if _could_be_range(given):
            raise InputError(
                f"{name} = {given} could be a range or a list. Write {list(given)} for just these values, "
                f'or {{"low": {given[0]}, "high": {given[1]}}} for all between.'
            )
        is_list = isinstance(given, list | tuple | range | np.ndarray)
        if not is_list:
            self.plain(name, given)  # a misspelt or misplaced name is the likelier cause
        if not is_list or not len(given):
            raise InputError(f"{name} = {given!r:.80}: give a list of values, or {{ low = ..., high = ... }}.")
        if len(given) > _MAX_CHOICES:
            raise InputError(f"{name} has more than {_MAX_CHOICES:,} values. Give {{ low = ..., high = ... }}.")
        values = [self.plain(name, value) for value in given]
        if repeated := [value for value in values if values.count(value) > 1]:
            raise InputError(f"{name} lists {repeated[0]!r} twice. Remove one.")
        return Choices(tuple(values))

    def _check_tunable(self, name: str) -> None:
        if name in PROBLEM_KEYS - {"seed"}:
            raise InputError(f"{name} changes the problem, so it cannot be tuned. Compare its values in a study.")

    def _range(self, name: str, given: Mapping[str, Any]) -> Range:
        with errors_in(name):
            bounds = _Bounds(**given)
        low, high = self.plain(name, bounds.low), self.plain(name, bounds.high)
        if isinstance(low, bool) or not low < high:
            raise InputError(f"{name} runs from {low} to {high}: low should be a number below high.")
        if bounds.log and low <= 0:
            raise InputError(f"{name} starts at {low}: with log = true, low should be above 0.")
        return Range(low, high, bounds.log)

    def _objectives(self, entries: list[object]) -> list[str]:
        sources = list(map(self._source, entries))
        objectives = checked_settings({"objectives": sources}).chosen_objectives
        return [
            self._kept(entry, source, choice, digest) if is_own(entry) else digest
            for entry, source, choice, digest in zip(
                entries, sources, objectives.choices, objectives.labels, strict=True
            )
        ]

    def _source(self, value: object) -> object:
        if isinstance(value, str):
            file, _, attribute = value.rpartition(":")
            if file.endswith(".py"):
                return f"{(self.home / user_path(file)).resolve()}:{attribute}"
        return value

    def _label(self, kind: str, value: object) -> str:
        source = self._source(value)
        settings = checked_settings({kind: source})
        function = getattr(settings, kind)
        if isinstance(function, OwnAlgorithm):
            function = function.given
        return self._kept(value, source, function, settings.stored()[kind])

    def _kept(self, value: object, source: object, function: Any, digest: str) -> str:
        label = self.earlier_labels.get(value, value) if isinstance(value, str) else digest
        self.operators[label] = function
        self.given[label] = source
        self.digests[label] = digest
        self.sources[label] = source if isinstance(source, str) else digest
        return label
