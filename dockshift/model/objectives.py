"""Which objectives a run has. Searches, indicators, files and pages all ask here.

A matrix of scores always begins with distance_m, unmet and unmet_high, so that limits and prices can read them. The
run's extra objectives follow. For "cvar,distance" its columns are distance_m, unmet, unmet_high and cvar, and
`Objectives.pick` takes the fourth and the first.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.measure_words import WORDS
from dockshift.model.own_code.fingerprint import describe, inputs_of
from dockshift.model.own_code.importing import imported_function
from dockshift.model.results.front import OBJECTIVES

Choice: TypeAlias = str | Callable[..., Any]  # a built-in name, a user's function, or the label of one

CVAR = "cvar"
LONGEST_ROUTE = "longest_route_m"
IN_METRES = ("distance_m", LONGEST_ROUTE)  # these are the same on any days
DEFAULT_CHOICES = ("distance", "unmet", "unmet_high")
DEFAULT_CVAR_SHARE = 0.1

_COLUMNS = dict(zip(DEFAULT_CHOICES, OBJECTIVES, strict=True)) | {"cvar": CVAR, "longest_route": LONGEST_ROUTE}
_SPELLINGS = {spelling: name for name, column in _COLUMNS.items() for spelling in (name, column)}
_OTHER_COLUMNS = ("plan", "trucks", "stops", "longest_route_minutes", "priced_cost", "variant", "seed", "instance")
_FEWEST = 2
_MOST = 5


@dataclass(frozen=True)
class Objectives:
    """What a front trades off, in the order given. All are minimised."""

    choices: tuple[Choice, ...] = DEFAULT_CHOICES
    cvar_share: float = DEFAULT_CVAR_SHARE

    @classmethod
    def recorded(cls, settings: Mapping[str, Any]) -> "Objectives":
        """Return those of stored settings. A user's function stays a label, so none of its code is loaded."""
        return cls(tuple(settings.get("objectives", DEFAULT_CHOICES)), settings.get("cvar_share", DEFAULT_CVAR_SHARE))

    @cached_property
    def are_default(self) -> bool:
        """Whether they are the paper's three."""
        return self.choices == DEFAULT_CHOICES

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Their columns in `front.csv`."""
        return tuple(map(_column_of, self.choices))

    @cached_property
    def extra(self) -> tuple[str, ...]:
        """The names of those that are not among the paper's three."""
        return tuple(name for name in self.names if name not in OBJECTIVES)

    @cached_property
    def scored(self) -> tuple[str, ...]:
        """The columns of a matrix of scores."""
        return (*OBJECTIVES, *self.extra)

    @cached_property
    def positions(self) -> list[int]:
        """Where they are in a matrix of scores."""
        return [self.scored.index(name) for name in self.names]

    @cached_property
    def functions(self) -> dict[str, Callable[..., Any]]:
        """The user's own, by name."""
        return {name: choice for name, choice in zip(self.names, self.choices, strict=True) if callable(choice)}

    @property
    def labels(self) -> list[str]:
        """The setting as records hold it, with a hash of each function's code."""
        return list(map(describe, self.choices))

    @property
    def inputs(self) -> dict[str, dict[str, str]]:
        """For each of the user's functions, a hash of each value that it reads."""
        return {f"objective {name}": inputs_of(function) for name, function in self.functions.items()}

    def match(self, other: "Objectives") -> bool:
        """Tell whether others are the same ones, in any order."""
        same_share = self.cvar_share == other.cvar_share or CVAR not in self.names
        return same_share and set(self.labels) == set(other.labels)

    def pick(self, scores: Floats) -> Floats:
        """Return the objectives' own columns of a matrix of scores."""
        if self.are_default:
            return scores
        return scores.take(self.positions, axis=-1)

    def scored_on(self, prefix: str) -> list[str]:
        """Return `scored` as `front.csv` names them on other days: those whose columns have this prefix."""
        return [name if name in IN_METRES else prefix + name for name in self.scored]


PAPERS_THREE = Objectives()


def listed(given: object) -> list[object]:
    """Return the entries of the setting `objectives`, which is a list, or text with commas."""
    if isinstance(given, str):
        return [entry.strip() for entry in given.split(",") if entry.strip()]
    if isinstance(given, list | tuple):
        return list(given)
    return [given]


def is_own(entry: object) -> bool:
    """Tell whether an entry is a user's function, or names one."""
    return callable(entry) or (isinstance(entry, str) and ":" in entry)


def is_objective(entry: object) -> bool:
    """Tell whether an entry could be one of `objectives`."""
    return is_own(entry) or _spelt(entry) in _SPELLINGS


def checked_choices(given: object) -> tuple[Choice, ...]:
    """Read the setting `objectives`, and spell each built-in one in one way."""
    choices = tuple(map(_checked_choice, listed(given)))
    if not _FEWEST <= len(choices) <= _MOST:
        raise InputError(
            f"objectives should list {_FEWEST} to {_MOST}, as in distance,unmet,cvar, and not {len(choices)}."
        )
    names = Objectives(choices).names
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"objectives lists {repeated[0]} twice. Remove one, or give each function a name of its own.")
    return choices


def with_objectives_loaded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with each objective that is given as `file.py:name` imported."""
    values = dict(settings)
    if values.get("objectives") is not None:
        values["objectives"] = list(map(_loaded, listed(values["objectives"])))
    return values


def _loaded(entry: object) -> object:
    if not (isinstance(entry, str) and is_own(entry)):
        return entry
    return imported_function(entry, "objective")


def _checked_choice(entry: Any) -> Choice:
    if is_own(entry):
        _check_function_name(_column_of(entry))
        own: Choice = entry
        return own
    name = _spelt(entry)
    if name in WORDS:
        raise InputError(
            f"{name} says what unmet counts, so it goes with objective, without the s: --objective {name}. "
            f"objectives lists what the front trades off, from {', '.join(_COLUMNS)}."
        )
    if name not in _SPELLINGS:
        raise InputError(f"{unknown_name('objective', str(entry), _COLUMNS)} Give your own as file.py:name.")
    return _SPELLINGS[name]


def _check_function_name(name: str) -> None:
    if not name.isidentifier():
        raise InputError(f"An objective's column takes its function's name, and {name} is none. Write it with def.")
    if name in _SPELLINGS or name in _OTHER_COLUMNS or name.startswith("validation_"):
        raise InputError(f"An objective's column takes its function's name, but {name} is taken. Rename the function.")


def _spelt(entry: object) -> str:
    return str(entry).strip().lower().replace("-", "_")


def _column_of(choice: Choice) -> str:
    label = describe(choice)
    if label in _COLUMNS:
        return _COLUMNS[label]
    qualified_name = label.rpartition(":")[2].partition("@")[0]
    return qualified_name.rpartition(".")[2]
