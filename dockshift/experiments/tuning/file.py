"""The keys at the top of a tuning file, and which method reads which."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dockshift.experiments.design_file import MAX_RUNS, MAX_VARIANTS, DesignFile
from dockshift.experiments.replays.period import PERIOD_KEYS
from dockshift.model.settings import Settings

_VARIANT_NAME = re.compile(r"\w[\w.+-]{0,63}")  # it is part of a file's name, and starts a spreadsheet's cell
_METHODS_BY_KEY = {
    "runs": ("racing",),
    "trials": ("random", "optuna"),
    "seeds": ("grid", "random", "optuna"),
    "early_stopping": ("grid", "random", "optuna"),
}

Method = Annotated[
    Literal["racing", "grid", "random", "optuna"], BeforeValidator(lambda name: str(name).strip().lower())
]


class TuningFile(DesignFile):
    """A tuning file, with its tables not yet looked into."""

    method: Method = "racing"
    runs: int = Field(600, ge=1, le=MAX_RUNS)
    trials: int = Field(50, ge=1, le=MAX_RUNS)
    seeds: int = Field(3, ge=1, le=1_000)
    early_stopping: bool = False
    test_instances: object = None
    test_seeds: int = Field(10, ge=1, le=1_000)
    station_fraction: float = Field(1.0, gt=0, le=1)
    seed: int = Field(0, ge=0, lt=2**32)
    space: dict[str, object] = Field(default_factory=dict)
    variants: dict[str, dict[str, object]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _check_places(cls, values: dict[str, object]) -> dict[str, object]:
        if misplaced := sorted(values.keys() & {*Settings.model_fields, *PERIOD_KEYS, "policy"} - {"seed"}):
            raise ValueError(f"{misplaced[0]} is a setting of runs. Move it under [settings], or under [space].")
        if "variants" in values and not values.keys() & {"space", "method"}:
            raise ValueError("This describes a study: it has no [space] to tune. Use `dockshift study`.")
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(self.model_fields_set & _METHODS_BY_KEY.keys()):
            methods = _METHODS_BY_KEY[key]
            if self.method not in methods:
                raise ValueError(f"{key} is for {' or '.join(methods)}, not for {self.method}. Remove it.")
        if not self.space:
            raise ValueError("Nothing is to be tuned. Add a [space], with a line such as removals = [5, 10, 20].")
        if len(self.variants) > MAX_VARIANTS:
            raise ValueError(f"{len(self.variants)} variants are more than the limit of {MAX_VARIANTS}.")
        folded = [name.casefold() for name in self.variants]
        for name in self.variants:
            if not _VARIANT_NAME.fullmatch(name) or folded.count(name.casefold()) > 1:
                raise ValueError(f"Rename the variant {name!r}: up to 64 letters, digits and .+_-, unlike any other.")
        return self

    def procedure(self) -> dict[str, object]:
        """Return the keys that say how this tuning proceeds."""
        read = [key for key, methods in _METHODS_BY_KEY.items() if self.method in methods]
        return {key: getattr(self, key) for key in ("method", *read, "station_fraction", "seed")}
