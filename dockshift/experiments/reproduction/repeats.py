"""How each kind of folder is run again. Nothing is imported or run until `Repeat.run` is called."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dockshift.experiments.reproduction.outcomes import Outcomes, run_outcomes, study_outcomes, tuning_outcomes
from dockshift.experiments.storing.inputs import CODE_KEYS
from dockshift.experiments.studies.study import run_study
from dockshift.experiments.tuning.tune import tune
from dockshift.jobs.solve import solve
from dockshift.model.errors import InputError
from dockshift.model.own_code.stored import HASHES, check_unedited
from dockshift.model.results.run import Run
from dockshift.model.results.study import GIVEN, Study
from dockshift.model.results.tuning import Tuning
from dockshift.model.settings import DEMAND_KINDS, Settings, default_settings
from dockshift.store.results import result_from
from dockshift.store.stored_inputs import MANIFEST, changed_files, code_files, code_folders, read_manifest
from dockshift.tables.text import read_toml

Options = dict[str, Any]  # the keywords that `solve`, `run_study` and `tune` share

_DECIDING_DEFAULTS = ("operators", "seconds", "evaluations")  # the defaults of other settings follow from these


class Repeat(NamedTuple):
    """A folder that is ready to run again."""

    record: Mapping[str, Any]
    versions: Mapping[str, str]  # with which it was made
    code: list[str]  # the files and the modules that would be run
    stored_outcomes: Callable[[], Outcomes]
    run: Callable[[Options], Outcomes]


class _Runnable(NamedTuple):
    file: Path
    versions: Mapping[str, str]
    code: list[str]


def repeat_of(folder: Path) -> Repeat:
    """Return how to run a folder again, or say why that cannot be done."""
    result = result_from(folder)
    if isinstance(result, Run):
        return _of_run(result, folder)
    if isinstance(result, Study):
        return _of_study(result)
    if isinstance(result, Tuning):
        return _of_tuning(result)
    raise InputError(f"{folder} holds a backtest, which does not keep its inputs. Give a study, a tuning or a run.")


def _of_study(study: Study) -> Repeat:
    file, versions, code = _runnable(study.folder, "study")

    def run(options: Options) -> Outcomes:
        return study_outcomes(run_study(file, **options))

    return Repeat(study.record, versions, code, partial(study_outcomes, study), run)


def _of_tuning(tuning: Tuning) -> Repeat:
    file, versions, code = _runnable(tuning.folder, "tune")

    def run(options: Options) -> Outcomes:
        return tuning_outcomes(tune(file, variants=list(tuning.winners), **options), tuning)

    return Repeat(tuning.record, versions, code, partial(tuning_outcomes, tuning, tuning), run)


def _of_run(stored: Run, folder: Path) -> Repeat:
    """A run keeps its instance and its settings. Users' code it only names, with a hash that must still hold."""
    if "tonight" in stored.record or stored.timed_routes is not None:
        raise InputError(f"{folder} holds a night's plan, which does not keep all its inputs. Give a run of `solve`.")
    if stored.record.get("start_plans") or stored.settings["algorithm"] == GIVEN:
        raise InputError(f"{folder} was given plans, which it does not keep. A study does: run and reproduce one.")
    deciding = {key: stored.settings.get(key) for key in _DECIDING_DEFAULTS}
    defaults = Settings.model_validate(deciding).stored() | {key: default_settings()[key] for key in deciding}
    settings = {key: value for key, value in stored.settings.items() if value != defaults.get(key)}
    settings = {key: settings[key] for key in settings if key not in DEMAND_KINDS}  # its instance has what they drew
    if stored.instance.rules.visit_all:
        settings["visit"] = stored.settings["visit"]  # even none, which replaces the instance's rule

    def run(options: Options) -> Outcomes:
        solve(stored.instance, **settings, **options)
        return run_outcomes(options["out"])

    return Repeat(stored.record, {}, list(_code_names(settings)), partial(run_outcomes, folder), run)


def _runnable(folder: Path, command: str) -> _Runnable:
    whole = folder.resolve().parent.parent
    if not (folder / MANIFEST).exists():
        if folder.resolve().parent.name == "studies" and (whole / MANIFEST).exists():
            raise InputError(f"{folder} is one instance of a study. Give the whole study's folder, {whole}.")
        raise InputError(
            f"{folder} has no {MANIFEST}, as folders of earlier releases do not. Its author can repeat its "
            f"`dockshift {command}` command, which keeps the finished runs and stores the inputs."
        )
    manifest = read_manifest(folder)
    if manifest.file is None:
        raise InputError(f"{folder} cannot be repeated. {' '.join(manifest.obstacles)}")
    file = folder / manifest.file
    for code_folder in code_folders(folder):
        check_unedited(code_folder)
    if changed := changed_files(folder, manifest):
        raise InputError(
            f"{changed[0]} has changed since the results were made. Restore it or, to run the folder as it is now, "
            f"use: dockshift {command} {file} --out DIR"
        )
    files = [str(path) for path in code_files(folder) if path.name != HASHES]
    others = [name for name in _code_names(read_toml(file)) if str(folder / name.rpartition(":")[0]) not in files]
    return _Runnable(file, manifest.versions, list(dict.fromkeys([*files, *others])))


def _code_names(table: Mapping[str, object]) -> Iterator[str]:
    """Yield each name of users' code in a table of settings, or in the tables within it."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _code_names(value)
        elif key in CODE_KEYS:
            entries = value if isinstance(value, list) else [value]
            yield from (entry for entry in entries if isinstance(entry, str) and ":" in entry)
