"""Flags that several commands share. A flag for a run setting defaults to None, so that the setting's default holds."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from dockshift.cli.groups import Flags
from dockshift.model.errors import InputError

SEARCH = "Search"
FILES = "Reading the files"
FLEET = "Fleet (in place of the instance's)"
_SCORING = "Scoring"
_FORECAST = "Forecast"
_MONEY = "Money"
_VISITS = "What a dispatcher knows"
_PLATFORM = "Ray and MLflow"


def flag(
    metavar: str, text: str, panel: str | None = None, *, least: int | None = None, names: tuple[str, ...] = ()
) -> object:
    """Return an option that takes a value. The help lists it under the heading `panel`. `names` replace its own."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, min=least)


def switch(name: str, text: str, panel: str | None = None) -> object:
    """Return an option that takes no value. It has a --no- form only if `name` spells one out."""
    return typer.Option(name, help=text, rich_help_panel=panel)


def set_flag(text: str) -> object:
    """Return the option --set, whose values `parse_settings` reads."""
    return typer.Option("--set", metavar="NAME=VALUE", help=f"{text} Repeatable.")


Out = Annotated[Path, flag("DIR", "The folder to write.")]
Overwrite = Annotated[bool, switch("--overwrite", "Replace any other results that are in the --out folder.")]
InstanceOrSynthetic = Annotated[
    Path | None, typer.Argument(help="An instance folder or a benchmark file. Default: the synthetic city.")
]
OtherInstance = Annotated[
    Path | None,
    flag("PATH", "An instance folder or a benchmark file. Default: the file's own, or else the synthetic city."),
]
ResultFolder = Annotated[Path, typer.Argument(help="The folder of a run, a study, a tuning or a backtest.")]
Start = Annotated[
    str | None, flag("HH:MM", "When the trucks leave, for times of day on the sheets. Default: the fleet's start_time.")
]
ColumnFlag = Annotated[
    list[str] | None,
    flag("ROLE=NAME", "A column with an unusual name, such as lat=Breite or bikes=velos. Repeatable.", FILES),
]
DateOrder = Annotated[
    str | None, flag("dmy|mdy|ymd", "How to read a date such as 01/02/24, if the file leaves it unclear.", FILES)
]
System = Annotated[str | None, flag("NAME", "Which bike-share system to read, from files that hold several.", FILES)]
Seed = Annotated[int | None, flag("N", "The seed of every random draw. Default: 0.", _SCORING)]
Avoid = Annotated[list[str] | None, flag("IDS", "Stations that no truck may visit, with commas. Repeatable.", FLEET)]
CollectBroken = Annotated[
    bool | None,
    switch(
        "--collect-broken",
        "Take broken bikes, a status's num_bikes_disabled, to the depot. This needs the objective riders.",
        _VISITS,
    ),
]
Tracking = Annotated[
    str | None, flag("URI", "The MLflow store. Default: MLFLOW_TRACKING_URI, or else a local SQLite store.", _PLATFORM)
]


@dataclass
class BudgetFlags(Flags):
    """How long a search goes on, and from which seed."""

    seconds: Annotated[float | None, flag("SECONDS", "Stop each search after this many seconds.", SEARCH)] = None
    iterations: Annotated[
        int | None,
        flag(
            "N",
            "How many ruin-and-recreate moves lns tries. Default: 250,000 in solve, 20,000 in backtest, and in "
            "tonight 40 a station but at least 20,000.",
            SEARCH,
        ),
    ] = None
    seed: Seed = None


@dataclass
class ScoringFlags(Flags):
    """How a plan is scored."""

    objective: Annotated[
        str | None,
        flag(
            "imbalance|riders|contract",
            "What counts as unmet: the bikes by which stations miss their needs, the riders who are turned away, or "
            "those riders' value plus the penalties of --contract. Default: imbalance.",
            _SCORING,
        ),
    ] = None
    objectives: Annotated[
        list[str] | None,
        flag(
            "NAMES",
            "What the front trades off, with commas: two to five of distance, unmet, unmet_high, cvar, longest_route "
            "and your own functions, as file.py:name. Default: the first three.",
            _SCORING,
        ),
    ] = None
    cvar_share: Annotated[
        float | None, flag("0-1", "The share of a plan's worst days that cvar is the mean of. Default: 0.1.", _SCORING)
    ] = None
    date: Annotated[
        str | None,
        flag("DATE", "The day to plan for, as YYYY-MM-DD. The earlier days like it become the scenarios.", _SCORING),
    ] = None
    scenarios: Annotated[
        str | None, flag("N|all", "How many scenarios to draw from the training days. Default: all.", _SCORING)
    ] = None
    sampling: Annotated[
        str | None, flag("days|stations", "Draw whole days, or a day for each station. Default: days.", _SCORING)
    ] = None
    robustness: Annotated[
        str | None,
        flag(
            "days|stations",
            "What peak demand is: the busiest days, or each station's own percentile. Default: days.",
            _SCORING,
        ),
    ] = None
    percentile: Annotated[
        float | None, flag("0-100", "The percentile of demand at which the peak begins. Default: 90.", _SCORING)
    ] = None
    recourse: Annotated[
        str | None,
        flag(
            "adaptive|fixed",
            "Whether trucks adapt their loads to each scenario, or keep to quantities fixed the night before. "
            "Default: adaptive, but fixed for the objectives riders and contract.",
            _SCORING,
        ),
    ] = None


@dataclass
class WeightFlags(Flags):
    """How riders and earlier days are weighted."""

    return_weight: Annotated[
        float | None,
        flag("WEIGHT", "What a rider who finds no dock counts, if one who finds no bike is 1. Default: 1.", _SCORING),
    ] = None
    holidays: Annotated[
        list[str] | None,
        flag("DATES|REGION", "Dates that count as weekend, or a region's, such as NO or US-MA. Repeatable.", _SCORING),
    ] = None
    half_life: Annotated[
        float | None, flag("DAYS", "The age in days at which an earlier day counts half. Default: 28.", _SCORING)
    ] = None


@dataclass
class MoneyFlags(Flags):
    """What stations that stand empty or full cost, and what riders are worth."""

    contract: Annotated[
        Path | None, flag("FILE", "A TOML file of the penalties for stations that stand empty or full.", _MONEY)
    ] = None
    rider_value: Annotated[
        float | None,
        flag(
            "MONEY",
            "What it is worth not to turn a rider away. Default, when aiming at a contract: ten minutes of its "
            "dearest breach.",
            _MONEY,
        ),
    ] = None


@dataclass
class ForecastFlags(Flags):
    """What riders are expected to do."""

    forecast: Annotated[
        str | None,
        flag(
            "NAME",
            "What to expect of the day: usual, like the earlier ones; learned, from their weather and events; or your "
            "own function, as file.py:name. Default: usual, but learned with --weather or --events.",
            _FORECAST,
        ),
    ] = None
    weather: Annotated[
        str | None, flag("FILE|met.no", "The day's weather: a table, a saved reply, or met.no to fetch it.", _FORECAST)
    ] = None
    events: Annotated[
        Path | None, flag("FILE", "A table of stations, hours and extra departures or returns.", _FORECAST)
    ] = None


@dataclass
class TruckFlags(Flags):
    """Changes to each of the instance's trucks."""

    capacity: Annotated[int | None, flag("BIKES", "How many bikes a truck holds.", FLEET)] = None
    start_load: Annotated[
        str | None, flag("BIKES|best", "The bikes on board at the depot, or the best number for each route.", FLEET)
    ] = None
    shift_minutes: Annotated[
        float | None, flag("MINUTES", "The longest that a route may last. This needs a speed.", FLEET)
    ] = None
    speed_kmh: Annotated[float | None, flag("KM/H", "The driving speed, which gives routes a duration.", FLEET)] = None
    minutes_per_stop: Annotated[float | None, flag("MINUTES", "The time that each stop takes.", FLEET)] = None
    minutes_per_bike: Annotated[float | None, flag("MINUTES", "The time to load or unload one bike.", FLEET)] = None
    cost_per_hour: Annotated[
        float | None, flag("MONEY", "What a truck costs for each hour away from its depot. This needs a speed.", FLEET)
    ] = None
    cost_per_km: Annotated[float | None, flag("MONEY", "What a truck costs for each kilometre.", FLEET)] = None
    cost_per_shift: Annotated[float | None, flag("MONEY", "What it costs to send a truck out at all.", FLEET)] = None


@dataclass
class FleetFlags(TruckFlags):
    """Changes to the instance's fleet."""

    trucks: Annotated[int | None, flag("N", "How many trucks there are.", FLEET)] = None
    fleet: Annotated[Path | None, flag("FILE", "A TOML file of depots and kinds of truck.", FLEET)] = None


@dataclass
class VisitFlags(Flags):
    """What a dispatcher knows."""

    visit: Annotated[
        list[str] | None,
        flag("IDS|all|none", "Stations that a truck must visit, with commas, or all in service. Repeatable.", _VISITS),
    ] = None
    avoid: Annotated[
        list[str] | None, flag("IDS", "Stations that no truck may visit, with commas. Repeatable.", _VISITS)
    ] = None
    collect_broken: CollectBroken = None
    min_stop_saving: Annotated[
        float | None,
        flag(
            "UNMET",
            "Leave out a stop that saves less unmet a day. Default: 0; tonight, 0.5 riders, or 0.1 if timed.",
            _VISITS,
        ),
    ] = None
    min_truck_saving: Annotated[
        float | None,
        flag("UNMET", "Leave out a truck that saves less unmet a day. Default: 0; tonight, 2 riders.", _VISITS),
    ] = None


@dataclass
class PlatformFlags(Flags):
    """Where the work is done, and where it is logged."""

    ray: Annotated[
        str | None,
        flag("local|auto|ADDRESS", "Start a Ray cluster here (local), or join one (auto, or its address).", _PLATFORM),
    ] = None
    workers: Annotated[
        int | None, flag("N", "How many threads or Ray workers to use. Default: up to one a core.", _PLATFORM, least=1)
    ] = None
    tracking: Tracking = None
    no_tracking: Annotated[bool, switch("--no-tracking", "Log nothing to MLflow.", _PLATFORM)] = False

    def __post_init__(self) -> None:
        if self.tracking and self.no_tracking:
            raise InputError("Give either --tracking or --no-tracking, not both.")

    def given(self) -> dict[str, Any]:
        """Return `ray`, `workers` and `tracking`, which stands for both tracking flags."""
        return {"ray": self.ray, "workers": self.workers, "tracking": self.tracking or not self.no_tracking}


def parse_columns(pairs: list[str] | None) -> dict[str, list[str]]:
    """Read each `--column ROLE=NAME`. A role may have several names, since files may differ."""
    columns: dict[str, list[str]] = {}
    for pair in pairs or ():
        role, _, name = (part.strip() for part in pair.partition("="))
        if not role or not name:
            raise InputError(f"--column {pair!r} should be a role and a column's name, like lat=Breite.")
        columns.setdefault(role, []).append(name)
    return columns


def parse_settings(pairs: list[str] | None) -> dict[str, object]:
    """Read each `--set NAME=VALUE`. A value is read as TOML, or else as plain text."""
    return dict(map(_parse_setting, pairs or ()))


def checked_overrides(
    pairs: list[str] | None, flags: Mapping[str, object], reserved: Collection[str]
) -> dict[str, object]:
    """Read each `--set`, but refuse a name that is `reserved`, or that one of the `flags` gives another value."""
    values = parse_settings(pairs)
    for name, value in values.items():
        if name in reserved:
            raise InputError(
                f"--set cannot give {name}. Use its own flag or, for a policy's parameter, --set POLICY.{name}=VALUE."
            )
        if name in flags and flags[name] != value:
            raise InputError(f"{name} is given both by --{name.replace('_', '-')} and by --set. Give it once.")
    return values


def _parse_setting(text: str) -> tuple[str, object]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"--set {text}: write NAME=VALUE, as in --set generations=100.")
    if name in ("visit", "avoid") and value[0] not in "[\"'":  # the station 12.10 is not 12.1
        return name, value
    name = name.replace("-", "_")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name, value
