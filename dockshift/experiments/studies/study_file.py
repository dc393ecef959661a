"""A study's file: its keys, its seeds and its tables of settings, before any instance is read."""

import glob
import re
from collections.abc import Collection, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from dockshift.experiments.design_file import (
    MAX_RUNS,
    MAX_VARIANTS,
    DesignFile,
)
from dockshift.experiments.replays.period import (
    PERIOD_KEYS,
    period_values,
)
from dockshift.experiments.replays.variant import policy_source
from dockshift.jobs.inputs import path_from, with_paths_resolved
from dockshift.model.errors import InputError, errors_in
from dockshift.model.paths import user_path
from dockshift.model.settings import Settings
from dockshift.tables.text import read_toml

_VARIANT_NAME = re.compile(r"\w([\w .,+=()-]{0,62}[\w+)])?")  # it names a folder, and starts a spreadsheet's cell


class StudyFile(DesignFile):
    """The keys at the top of the file."""

    seeds: object = 10
    alpha: float = Field(0.01, gt=0, lt=1)
    reference: object = None
    best_known: object = None
    best_known_column: str | None = None
    variants: dict[str, Any] = Field(default_factory=dict)


class SettingTables(NamedTuple):
    """A study's settings, with each `config` read. The later ones replace the earlier."""

    shared: dict[str, object]
    variants: dict[str, dict[str, object]]
    overrides: dict[str, object]


def checked_file(values: dict[str, Any]) -> StudyFile:
    """Return the file's content, and refuse a misplaced key or a variant's bad name."""
    if values.keys() & {"space", "method"}:
        raise InputError("This describes a tuning. Use `dockshift tune`.")
    if misplaced := sorted(values.keys() & {*Settings.model_fields, *PERIOD_KEYS, "policy"} - {"seed"}):
        raise InputError(f"{misplaced[0]} is a setting of runs. Move it under [settings], or under a variant.")
    variants = values.get("variants")
    are_tables = isinstance(variants, Mapping) and all(isinstance(own, Mapping) for own in variants.values())
    if not variants or not are_tables:
        StudyFile(**{key: values[key] for key in values.keys() - {"variants"}})  # a misspelt key is the likelier cause
        raise InputError("Give each variant a table of its settings, such as [variants.mine].")
    file = StudyFile(**values)
    if len(variants) > MAX_VARIANTS:
        raise InputError(f"{len(variants)} variants are more than the limit of {MAX_VARIANTS}. Try `dockshift tune`.")
    seen: dict[str, str] = {}
    for name in file.variants:
        if not _VARIANT_NAME.fullmatch(name):
            raise InputError(f"Rename the variant {name!r}: up to 64 letters, digits, inner spaces and .,+=()_-")
        tables = [key for key, value in file.variants[name].items() if isinstance(value, Mapping)]
        if inner := [key for key in tables if key not in ("fleet", "contract")]:
            raise InputError(f'A name with a dot needs quotes: [variants."{name}.{inner[0]}"].')
        if seen.setdefault(name.casefold(), name) != name:
            raise InputError(f"The variants {seen[name.casefold()]!r} and {name!r} differ only in case. Rename one.")
    return file


def with_patterns_filled(instances: Any, home: Path) -> Any:
    """Return a list of instances with each pattern, such as "brp/*.json", replaced by the paths that it matches."""
    if not isinstance(instances, list | tuple):
        return instances
    return [match for source in instances for match in _matches(source, home)]


def _matches(source: object, home: Path) -> list[object]:
    if not isinstance(source, str | Path) or not re.search(r"[*?[]", str(source)) or path_from(home, source).exists():
        return [source]
    matches = glob.glob(str(user_path(source)), root_dir=home)
    if not matches:
        raise InputError(f"No instance matches {path_from(home, source)}.")
    return [*sorted(matches, key=_with_numbers_padded)]


def _with_numbers_padded(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def _is_seed(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 2**63


def seeds_from(given: Any, runs_per_seed: int) -> tuple[int, ...]:
    """Return the seeds in order, from their number or a list of them."""
    seeds = range(given) if _is_seed(given) else given
    count = len(seeds) if hasattr(seeds, "__len__") else 0
    runs = count * runs_per_seed
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {MAX_RUNS:,}. Use fewer seeds.")
    if not count or not all(map(_is_seed, seeds)) or len(set(seeds)) < count:
        raise InputError(f"seeds = {given!r:.80}: give their number, such as 10, or a list of different whole numbers.")
    return tuple(sorted(map(int, seeds)))


def check_places(keys: Collection[str]) -> None:
    """Refuse a key of the whole study among a run's settings."""
    if "seed" in keys:
        raise InputError("A study sets each run's seed. Give `seeds` at the top of the file, or use --seeds.")
    if misplaced := sorted(StudyFile.model_fields.keys() & keys):
        raise InputError(f"{misplaced[0]} belongs to the whole study. Move it to the top, above every [table].")


def own_tables(file: StudyFile, home: Path) -> dict[str, dict[str, object]]:
    """Return each variant's own settings."""
    tables = {}
    for name, own in file.variants.items():
        with errors_in(f"variant {name!r}"):
            tables[name] = expanded(own, home)
    return tables


def expanded(table: Mapping[str, object] | None, home: Path = Path()) -> dict[str, object]:
    """Return a table's settings over those of its `config` file, with paths that no longer depend on `home`."""
    values = with_paths_resolved(table or {}, home)
    values |= period_values(values, home)
    if "policy" in values:
        values["policy"] = policy_source(values["policy"], home)
    if "config" not in values:
        return values
    config = path_from(home, values.pop("config"))
    stored = {name: value for name, value in read_toml(config).items() if name not in {"seed", "format"}}
    if "config" in stored:
        raise InputError(f"{config} names another config. Put those settings in the file itself.")
    return expanded(stored, config.parent) | values
