"""The study folder: its record, its tables, and its runs' common scores."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import COST, GIVEN, OF_REPLAYS, Study, of_costs, part_folder
from dockshift.model.settings import format_for
from dockshift.store.atomic import write_text
from dockshift.store.records import checked_record, record_text, unfinished

FORMAT = 3  # of policies, and of costs
RECORD = "study.json"
REPLAY = "replay.json"  # all that the folder of a policy's run holds
RESCORED = "rescored.csv"  # in each run's folder: its plans, scored as the study compares them

_SCORES = ("distance_m", "unmet", "unmet_high")
_FRONT = ("variant", "seed", "plan", *_SCORES)
TABLES = {  # with the columns that readers rely on
    "indicators": ("variant", "seed", "rhv", "igd_plus", "gd_plus", "spread", "nds"),
    "summary": ("indicator", "variant", "runs", "min", "median", "iqr", "max"),
    "pooled": ("variant", "rhv", "igd_plus", "gd_plus", "spread", "nds", "contribution"),
    "tests": ("indicator", "variant_a", "variant_b", "pairs", "p_value", "p_adjusted", "effect", "significant"),
    "reference_front": _FRONT,
    "variant_fronts": _FRONT,
    "validation_reference_front": _FRONT,
}
_POLICY_TABLES = {
    "indicators": ("variant", "seed", *OF_REPLAYS.names),
    "summary": TABLES["summary"],
    "tests": TABLES["tests"],
}
RANK_TABLES = {  # of a study of several instances
    "ranks": ("indicator", "variant", "mean_rank"),
    "friedman": ("indicator", "instances", "statistic", "p_value", "critical_difference"),
    "rank_tests": ("indicator", "variant_a", "variant_b", "difference", "p_value", "p_adjusted", "significant"),
}
GAP_COLUMNS = (
    "variant",
    "best_known",
    "runs",
    "no_plan",
    "proven",
    "best",
    "mean",
    "best_gap",
    "mean_gap",
    "seconds",
    "lower_bound",
)
_GAPS = "gaps.csv"
RESULTS = (*(f"{name}.csv" for name in TABLES), _GAPS, "tables.md", "tables.tex", "report.html")
_KEYS = frozenset({"id", "name", "instance", "seeds", "variants", "scoring", "alpha", "notes", "failures", "finished"})
_REPLAY_KEYS = frozenset({"id", "finished", "seed", "days", "seconds", "indicators", "settings", "instance"})
_TEXT_COLUMNS = dict.fromkeys(("variant", "variant_a", "variant_b", "indicator", "instance"), str)
_EXACT = dict.fromkeys(_SCORES, float)  # pandas' own parser may miss the last digit, and equal plans must stay so


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study. An unfinished one is refused.

    Args:
        path: The folder that was `out` of `run_study`.
    """
    folder = user_path(path)
    record = read_study_record(folder)
    if record["finished"] is None:
        raise unfinished("study", folder)
    parts = {name: load_study(part_folder(folder, name)) for name in record.get("instances", ())}
    frames = {name: read_table(folder, name, columns) for name, columns in _tables_of(record).items()}
    return Study(folder, record, instances=parts, **no_fronts() | frames)


def no_fronts() -> dict[str, pd.DataFrame]:
    """Return the frames that a study of policies has no rows for."""
    return {name: pd.DataFrame(columns=list(TABLES[name])) for name in TABLES if name not in _POLICY_TABLES}


def replay_text(record: Mapping[str, object]) -> str:
    """Return the content of `replay.json`."""
    return record_text(record, FORMAT)


def read_replay(folder: Path) -> dict[str, Any]:
    """Read the record of a policy's run."""
    return checked_record(folder / REPLAY, "replay", FORMAT, _REPLAY_KEYS, "Delete it, and repeat the study's command.")


def read_study_record(folder: Path) -> dict[str, Any]:
    """Read `study.json`."""
    remedy = "Restore it, or repeat the study with --overwrite."
    record = checked_record(folder / RECORD, "study", FORMAT, _KEYS, remedy)
    del record["format"]
    return record


def write_study_record(folder: Path, record: Mapping[str, Any]) -> None:
    """Write `study.json`. While its `finished` is null, the tables are not to be trusted."""
    write_text(folder / RECORD, record_text(record, _format_of(record)))


def write_tables(study: Study) -> None:
    """Write a study's frames as CSV."""
    (study.folder / _GAPS).unlink(missing_ok=True)  # the study may no longer have best known values
    for name in _tables_of(study.record):
        write_text(study.folder / f"{name}.csv", getattr(study, name).to_csv(index=False, lineterminator="\n"))


def read_table(folder: Path, name: str, columns: Sequence[str]) -> pd.DataFrame:
    """Read one of a study's tables, which must have these columns."""
    path = folder / f"{name}.csv"
    remedy = "Repeat the study's command, which writes it again from the runs."
    try:
        # Only an empty cell is missing: a variant may be called NA.
        table = pd.read_csv(path, dtype=_TEXT_COLUMNS, converters=_EXACT, keep_default_na=False, na_values="")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). {remedy}") from None
    numbers = table.drop(columns=list(_TEXT_COLUMNS), errors="ignore")
    numeric = len(table) == 0 or all(map(pd.api.types.is_numeric_dtype, numbers.dtypes))
    if not (numeric and set(columns) <= set(table)):
        raise InputError(f"{path} is not as dockshift wrote it. {remedy}")
    return table


def _tables_of(record: Mapping[str, object]) -> dict[str, tuple[str, ...]]:
    tables = _POLICY_TABLES if of_policies(record) else TABLES
    if of_costs(record):
        tables = tables | {"indicators": ("variant", "seed", COST)}
    if "best_known" in record:
        tables = tables | {"gaps": GAP_COLUMNS}
    if "instances" in record:
        return tables | RANK_TABLES
    return tables


def _format_of(record: Mapping[str, Any]) -> int:
    """Return 1 unless a release that reads only that format would misread the study."""
    if of_policies(record) or of_costs(record):
        return 3
    if any(format_for(settings) == 3 for settings in [record["scoring"], *record["variants"].values()]):
        return 3
    given = any(settings.get("algorithm") == GIVEN for settings in record["variants"].values())
    if given or "instances" in record or "fixed_front" in record:
        return 2
    return 1
