"""What the files that describe studies and tunings have in common."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from dockshift.jobs.inputs import PathLike, instance_folder, instance_from, path_from
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.validated import Validated
from dockshift.store.records import check_format
from dockshift.tables.text import read_toml

Instances = Sequence[Instance | PathLike] | Mapping[str, Instance | PathLike]  # a list, or a table by name

FORMAT = 1
MAX_VARIANTS = 100
_MAX_INSTANCES = 100
MAX_RUNS = 100_000

_PRESETS = Path(__file__).parent / "presets"


class LoadedInstance(NamedTuple):
    """An instance, and the folder that it was given by, whose record says how to read its trip logs."""

    instance: Instance
    folder: Path | None

    @classmethod
    def of(cls, source: Instance | PathLike | None) -> "LoadedInstance":
        """Load an instance, as `instance_from` does."""
        return cls(instance_from(source), instance_folder(source))


class DesignFile(Validated):
    """The keys that both kinds of file have."""

    format: object = FORMAT
    name: str | None = None
    instance: object = None
    instances: object = None
    settings: dict[str, Any] = Field(default_factory=dict)

    def instance_in(self, home: Path) -> Instance | Path | None:
        """Return the instance that the file gives. A path is relative to the file's folder, `home`."""
        if isinstance(self.instance, Instance | None):
            return self.instance
        return path_from(home, self.instance)

    def instances_in(self, home: Path) -> dict[str, LoadedInstance]:
        """Return the file's `instances` by name, or none if it lacks the key."""
        if self.instances is None:
            return {}
        if self.instance is not None:
            raise InputError("Give instance or instances, not both.")
        return named_instances(self.instances, home)


def named_instances(given: object, home: Path, key: str = "instances") -> dict[str, LoadedInstance]:
    """Load a list of instances under their own names, or a table that names them. Errors call them `key`."""
    if not isinstance(given, list | tuple | Mapping) or not given:
        raise InputError(f'{key} = {given!r:.80}: give a list of instance folders, such as ["oslo", "boston"].')
    if len(given) > _MAX_INSTANCES:
        raise InputError(f"{len(given)} {key} are more than the limit of {_MAX_INSTANCES}.")
    labelled = given.items() if isinstance(given, Mapping) else [(None, source) for source in given]
    named: dict[str, LoadedInstance] = {}
    for label, source in labelled:
        loaded = LoadedInstance.of(source if isinstance(source, Instance) else path_from(home, source))
        name = loaded.instance.name if label is None else str(label)
        if not name.strip() or name.casefold() in map(str.casefold, named):
            raise InputError(
                f'Each of the {key} needs a name of its own, not {name!r}. Write {key} = {{a = "PATH", b = "PATH"}}.'
            )
        named[name] = loaded
    return named


class DesignSource(NamedTuple):
    """A study's or a tuning's keys, not yet checked, and where they came from."""

    values: dict[str, Any]
    label: str  # its name in error messages
    path: Path


def read_design_file(source: PathLike | Mapping[str, object], kind: str) -> DesignSource:
    """Read a file, a preset or a mapping. `kind` is "study" or "tuning", and stands in for the path of a mapping."""
    if isinstance(source, Mapping):
        read = DesignSource(dict(source), f"The {kind}", Path(kind))
    else:
        path = _file_or_preset(source)
        read = DesignSource(read_toml(path), str(source), path)
    check_format(Path(read.label), read.values.get("format", FORMAT), FORMAT)
    return read


def _file_or_preset(source: PathLike) -> Path:
    presets = {path.stem: path for path in sorted(_PRESETS.glob("*.toml"))}
    path = user_path(source)
    if path.is_file():
        return path
    name = str(source).lower().replace("_", "-")
    if name in presets:
        return presets[name]
    raise InputError(f"{source} is neither a file nor a preset. The presets are {', '.join(presets)}.")
