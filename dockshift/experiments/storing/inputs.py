"""Copying a design's inputs into its folder, and writing its values as a TOML file there gives them."""

import logging
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from dockshift.experiments.replays.period import Period
from dockshift.experiments.storing.code import StoredCode
from dockshift.experiments.storing.errors import UnstorableError
from dockshift.ingest.conditions.given import given_files
from dockshift.jobs.inputs import CONDITIONS, plans_from
from dockshift.jobs.job import versions
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.objectives import listed
from dockshift.model.plan import Plan
from dockshift.model.results.study import part_folder
from dockshift.model.settings import PLUGIN_KINDS
from dockshift.store.atomic import write_text
from dockshift.store.contract_file import contract_from
from dockshift.store.fleet_file import fleet_from
from dockshift.store.instance.folder import RECORD_FILE, write_folder
from dockshift.store.plans_file import plans_text
from dockshift.store.stored_inputs import STORED, is_taken, publish, staging_folder

CODE_KEYS = (*PLUGIN_KINDS, "policy", "objectives")
_MAX_COPIED_BYTES = 10**9
_HEADER = "# Written by dockshift. To run it again and compare the results: dockshift reproduce FOLDER\n"

logger = logging.getLogger(__name__)


class Inputs:
    """Each method stores something, and returns what the runnable file calls it."""

    def __init__(self, staging: Path) -> None:
        self.obstacles: list[str] = []
        self._staging = staging
        self._code = StoredCode()
        self._copies: dict[Path, str] = {}  # by the original
        self._copied_bytes = 0

    def instance(self, city: Instance, period: Period | None = None, folder_name: str | None = None) -> str:
        """Store an instance, with the record of its build if that says how to read the period's trips."""
        path = self.new_path("instances", folder_name or part_folder(Path(), city.name).name)
        extras = {}
        if period and period.log_files and period.built and (period.built / RECORD_FILE).is_file():
            extras[RECORD_FILE] = (period.built / RECORD_FILE).read_text("utf-8")
        with self.attempt(f"The instance {city.name!r}"):
            write_folder(city, path, extras, overwrite=False, parquet=True)
        return self.name_of(path)

    def code(self, given: object) -> str | None:
        """Store a user's function or class, given as itself or by its name. Return None if that cannot be done."""
        inner = getattr(given, "func", given)
        called = given if isinstance(given, str) else getattr(inner, "__name__", type(inner).__name__)
        with self.attempt(f"Your {called}"):
            return self._code.add(given)
        return None

    def copy(self, original: Path) -> str:
        """Store a file or a folder as it is."""
        key = original.resolve()
        if key not in self._copies:
            path = self.new_path("files", key.name if original.is_dir() else original.name)
            files = [file for file in (original, *original.rglob("*")) if file.is_file()]
            self._copied_bytes += sum(file.stat().st_size for file in files)
            with self.attempt(str(original)):
                if self._copied_bytes > _MAX_COPIED_BYTES:
                    raise UnstorableError("the files to copy are over 1 GB. Give only those of the days that you use.")
                for file in files:
                    copy_file(file, path / file.relative_to(original))
            self._copies[key] = self.name_of(path)
        return self._copies[key]

    def plans(self, plans: Sequence[Plan], path: Path) -> str:
        """Store plans at a path within one that `new_path` gave."""
        write_text(path, plans_text(plans))
        return self.name_of(path)

    def table(self, settings: Mapping[str, object]) -> dict[str, object]:
        """Store whatever a table of settings refers to. Its paths must not depend on a file's folder."""
        stored = {}
        for key, value in settings.items():
            if value is not None:
                with self.attempt(key):  # a shared value that every variant replaces has not been read yet
                    stored[key] = self._setting(key, value)
        return stored

    def periods(self, periods: Mapping[str, Period]) -> dict[str, object]:
        """Store the trips of each instance, and return the settings that give its days."""
        by_key: dict[str, dict[str, object]] = {}
        for name, period in periods.items():
            own = {key: period.identity[key] for key in ("first_day", "nights", "nights_per_seed")}
            if period.log_files:
                own["trips"] = list(map(self.copy, period.log_files))
            for key, value in own.items():
                by_key.setdefault(key, {})[name] = value
        judging = next((period.judge.settings() for period in periods.values()), {})  # alike for all
        if len(periods) == 1:
            return {key: by_name.popitem()[1] for key, by_name in by_key.items()} | judging
        return {**by_key, **judging}

    def plain(self, key: str, value: Any) -> object:
        """Return a value in the types that TOML has."""
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(name): self.plain(key, item) for name, item in value.items()}
        if isinstance(value, Set):
            value = sorted(value, key=str)
        if isinstance(value, list | tuple | range):
            return [self.plain(key, item) for item in value]
        if not isinstance(value, str | int | float | date | time):
            self.obstacles.append(f"{key} holds {value!r:.80}, which TOML cannot. Give a number, text or a list.")
        return value

    def new_path(self, kind: str, name: str) -> Path:
        """Return an unused path with this name. Those that share a name get a numbered folder each."""
        path = self._staging / kind / name
        number = 1
        while path.exists():
            number += 1
            path = self._staging / f"{kind}-{number}" / name
        return path

    def name_of(self, path: Path) -> str:
        """Return what the runnable file calls a stored path."""
        return f"{STORED}/{path.relative_to(self._staging).as_posix()}"

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """Note an obstacle if the block cannot store something."""
        try:
            yield
        except (UnstorableError, InputError, FileNotFoundError) as error:
            self.obstacles.append(f"{what} could not be stored: {error}")

    def write_code(self) -> None:
        """Write the code that has been gathered."""
        for name, content in self._code.files().items():
            path = self._staging / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)

    def _setting(self, key: str, value: Any) -> object:
        if key == "fleet":
            return stored_fleet(fleet_from(value))
        if key == "contract":
            return contract_from(value).stored()
        if key == "start_from":
            return self.plans(list(plans_from(value).values()), self.new_path("plans", "start.json"))
        if key in CONDITIONS:
            return self._conditions(value)
        if key in CODE_KEYS:
            return self._code_or_name(key, value)
        return self.plain(key, value)

    def _conditions(self, given: object) -> object:
        if isinstance(given, list | tuple):
            return list(map(self._conditions, given))
        if not isinstance(given, Path):
            raise UnstorableError("only a file can be kept. Save it as one, and give its path.")
        (file,) = given_files(given)
        return self.copy(file.path) + "".join(f",{name}={value}" for name, value in file.hints.items())

    def _code_or_name(self, key: str, value: object) -> object:
        if key == "objectives" and isinstance(value, str) and "," in value:
            value = listed(value)
        if isinstance(value, list | tuple):
            return [self._code_or_name(key, entry) for entry in value]
        if isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
            return value
        return self.code(value)


def copy_file(original: Path, copy: Path) -> None:
    """Copy a file into a folder that may not exist yet."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(original, copy)


@contextmanager
def storing(folder: Path, kind: str, runnable: Callable[[Inputs], Mapping[str, object]]) -> Iterator[None]:
    """Gather the inputs of a "study" or a "tuning", run the block, and only then replace any that the folder had.

    `runnable` stores them, and returns the content of the runnable file.
    """
    if is_taken(folder):
        logger.warning("%s is not dockshift's, so the %s cannot keep its inputs. Rename it.", folder / STORED, kind)
        yield
        return
    with staging_folder(folder) as staging:
        inputs = Inputs(staging)
        values = runnable(inputs)
        inputs.write_code()
        obstacles = list(dict.fromkeys(inputs.obstacles))
        text = None if obstacles else _HEADER + tomli_w.dumps(values)
        yield
        publish(folder, kind, text, obstacles, versions())
    for obstacle in obstacles:
        logger.warning("This %s cannot be repeated from its folder. %s", kind, obstacle)
