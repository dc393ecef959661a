"""Every setting of a run. The names are the same in Python, in TOML files and, with dashes, as flags."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from dockshift.model.aim import CONTRACT, ContractSetting, RiderValue, value_of_rider
from dockshift.model.calendar import date_from, holidays_text
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import COST_KEYS, AnyFleet, Cost, Fleet, changed_fleet
from dockshift.model.city.fleet_table import fleet_from_table, stored_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import unknown_name
from dockshift.model.money import has_costs
from dockshift.model.objectives import (
    DEFAULT_CHOICES,
    DEFAULT_CVAR_SHARE,
    Choice,
    Objectives,
    checked_choices,
    is_objective,
    listed,
)
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.model.own_code.fingerprint import describe
from dockshift.model.validated import Validated

OPERATOR_KINDS = ("crossover", "mutation", "relocation")
DEMAND_KINDS = ("forecast", "generator")
FUNCTION_KINDS = (*OPERATOR_KINDS, *DEMAND_KINDS)
PLUGIN_KINDS = (*FUNCTION_KINDS, "algorithm")  # these may be a user's own
USUAL = "usual"  # the forecast that a day is like the earlier ones
LEARNED = "learned"

_DEFAULT_BUDGETS = {"generations": 500, "iterations": 250_000, "constructions": 200}
_EXACT_SECONDS = 60.0


class Configuration(NamedTuple):
    """Operators and rates that were tuned together. Each field is a setting."""

    relocation: str
    crossover: str
    mutation: str
    mutation_rate: float
    crossover_rate: float
    relocation_rate: float


TUNED = {
    "ab2": Configuration("ab2", "pmx", "swap", 0.25, 0.1, 0.15),
    "bb1-min": Configuration("bb1-min", "pmx", "swap", 0.25, 0.1, 0.20),
    "bb1-max": Configuration("bb1-max", "pmx", "block-swap", 0.01, 0.1, 0.25),
    "bb2-min": Configuration("bb2-min", "pmx", "swap", 0.20, 0.1, 0.15),
    "bb2-max": Configuration("bb2-max", "pmx", "swap", 0.20, 0.1, 0.25),
    "ablation": Configuration("ablation", "pmx", "block-swap", 0.01, 0.1, 0.25),
}
ADAPTIVE = "adaptive"  # as `operators`: the run itself learns which to use
_CONFIGURATIONS = TUNED | {ADAPTIVE: TUNED["bb1-max"]}


def _plain(name: object) -> object:
    """Spell a built-in name one way, so that BB1_MAX is bb1-max. `module:function` is left alone."""
    if isinstance(name, str) and ":" not in name:
        return name.strip().lower().replace("_", "-")
    return name


def _algorithm(given: object) -> object:
    if isinstance(given, str | OwnAlgorithm):
        return _plain(given)
    return OwnAlgorithm.of(given)


def _forecast(given: object) -> object:
    name = _plain(given)
    if not (callable(name) or name in (USUAL, LEARNED) or (isinstance(name, str) and ":" in name)):
        raise ValueError(f"forecast = {given!r:.80}: it should be usual, learned, or your function, as file.py:name.")
    return name


def _generator(given: object) -> object:
    if not (given is None or callable(given) or (isinstance(given, str) and ":" in given)):
        raise ValueError(f"generator = {given!r:.80}: it should be your function, as file.py:name.")
    return given


def _date_text(given: object) -> str | None:
    return None if given is None else str(date_from(given, "date"))


def _ids(given: object) -> tuple[str, ...]:
    """Read station ids from a list, or from text with commas."""
    listed = given if isinstance(given, list | tuple | set | frozenset) else str(given).split(",")
    ids = {str(station).strip() for station in listed}
    return tuple(sorted(ids - {""}))


Holidays = Annotated[str | None, BeforeValidator(holidays_text)]
Ids = Annotated[tuple[str, ...], BeforeValidator(_ids)]
Name = Annotated[str, AfterValidator(_plain)]
Operator = Annotated[str | Callable[..., Any], AfterValidator(_plain), PlainSerializer(describe, when_used="json")]
ForecastChoice = Annotated[
    str | Callable[..., Any], PlainValidator(_forecast), PlainSerializer(describe, when_used="json")
]
GeneratorChoice = Annotated[
    str | Callable[..., Any] | None, PlainValidator(_generator), PlainSerializer(describe, when_used="json-unless-none")
]
AlgorithmSetting = Annotated[str | OwnAlgorithm, PlainValidator(_algorithm), PlainSerializer(str)]
FleetSetting = Annotated[
    AnyFleet | None,
    PlainValidator(lambda table: table and fleet_from_table(table)),
    PlainSerializer(lambda fleet: fleet and stored_fleet(fleet)),
]
ObjectivesSetting = Annotated[
    tuple[Choice, ...], PlainValidator(checked_choices), PlainSerializer(lambda choices: Objectives(choices).labels)
]
Rate = Annotated[float, Field(ge=0, le=1)]


class ScoringSettings(Validated):
    """How a plan is scored. A fleet key that is not None replaces the instance's."""

    seed: int = Field(0, ge=0, lt=2**63)
    scenarios: PositiveInt | Literal["all"] = "all"
    sampling: Literal["days", "stations"] = "days"
    robustness: Literal["days", "stations"] = "days"
    percentile: float = Field(90.0, ge=0, le=100)
    recourse: Literal["adaptive", "fixed"] = "adaptive"
    objective: Literal["imbalance", "riders", "contract"] = "imbalance"
    return_weight: float = Field(1.0, ge=0, le=100)  # of a rider who finds no dock, against one who finds no bike
    contract: ContractSetting = None
    rider_value: RiderValue = None
    objectives: ObjectivesSetting = DEFAULT_CHOICES
    cvar_share: float = Field(DEFAULT_CVAR_SHARE, gt=0, le=1)

    date: Annotated[str | None, BeforeValidator(_date_text)] = None
    holidays: Holidays = None
    half_life: PositiveFloat = 28.0  # days
    hold_out: NonNegativeInt | None = None  # days
    min_days: NonNegativeInt = 0

    collect_broken: bool = False

    fleet: FleetSetting = None
    trucks: PositiveInt | None = None
    capacity: PositiveInt | None = None
    start_load: NonNegativeInt | Literal["best"] | None = None
    shift_minutes: PositiveFloat | None = None
    speed_kmh: PositiveFloat | None = None
    minutes_per_stop: NonNegativeFloat | None = None
    minutes_per_bike: NonNegativeFloat | None = None
    cost_per_hour: Cost | None = None
    cost_per_km: Cost | None = None
    cost_per_shift: Cost | None = None

    @model_validator(mode="before")
    @classmethod
    def _fix_quantities(cls, values: dict[str, object]) -> dict[str, object]:
        objective = _plain(values.get("objective"))
        if any(map(is_objective, listed(values.get("objective")))):
            raise ValueError(
                "objective says what unmet counts: imbalance, riders or contract. To choose what the front trades off, "
                "write objectives, with an s: --objectives distance,unmet,cvar."
            )
        if values.get("collect_broken") and objective not in ("riders", CONTRACT):
            raise ValueError("Only the objective riders knows what a freed dock is worth. Add --objective riders.")
        if objective in (None, "imbalance"):  # only the paper's measure lets trucks adapt to the day
            return values
        if values.get("recourse") == "adaptive":
            raise ValueError(f"The objective {objective} fixes quantities the night before. Leave out recourse.")
        return values | {"objective": objective, "recourse": "fixed"}

    @property
    def fixed(self) -> bool:
        """Whether quantities are decided the night before."""
        return self.recourse == "fixed" or self.objective != "imbalance"

    @property
    def plays_days(self) -> bool:
        """Whether the measure plays whole days of the flows."""
        return self.objective != "imbalance"

    @property
    def rider_unmet(self) -> float:
        """What one rider adds to unmet, if it counts riders. Under a contract, that is money."""
        return value_of_rider(self.contract, self.rider_value) if self.objective == CONTRACT else 1.0

    @property
    def chosen_objectives(self) -> Objectives:
        """What the front trades off."""
        return Objectives(self.objectives, self.cvar_share)

    def with_fleet(self, instance: Instance) -> Instance:
        """Return the instance with the fleet, and the fleet keys, that are set here."""
        changes = self.model_dump(include=set(Fleet.model_fields), exclude_none=True)
        return with_fleet(instance, changed_fleet(self.fleet or instance.fleet, changes))


# A run that uses one of these is stored in that format, since an earlier reader would ignore them and misread it.
_FORMATS = {"objective": 2, "date": 2, "fleet": 2, "objectives": 3, "price": 3, "forecast": 3, "generator": 3}
_OF_MONEY = ("contract", "rider_value", *COST_KEYS)  # stored only if they are given, and then in format 3


class DemandSettings(ScoringSettings):
    """Where a run's training scenarios come from, if they are not simply earlier days."""

    forecast: ForecastChoice = USUAL
    generator: GeneratorChoice = None

    @property
    def draws(self) -> bool:
        """Whether the scenarios are drawn from a forecast, or by a user's generator."""
        return self.forecast != USUAL or self.generator is not None

    @property
    def undrawn(self) -> Self:
        """The same settings, for a plan on the earlier days themselves."""
        return self.model_copy(update={"forecast": USUAL, "generator": None})


class GenerationSettings(Validated):
    """The size and the number of steps, for the genetic algorithms and for users' own."""

    population: int = Field(200, ge=2, le=20_000)
    generations: NonNegativeInt | None = None


class GeneticSettings(GenerationSettings):
    """NSGA-II and pymoo's algorithms. `operators` names a tuned configuration, which fills in operators and rates."""

    redraw: bool = False
    operators: Name = "bb1-max"
    crossover: Operator
    mutation: Operator
    relocation: Operator
    crossover_rate: Rate
    mutation_rate: Rate
    relocation_rate: Rate
    change: Literal["saving", "increase"] = "saving"
    epsilon: PositiveFloat = 1.0  # metres


class LnsSettings(Validated):
    """The ruin-and-recreate search."""

    iterations: PositiveInt | None = None
    directions: int = Field(24, ge=1, le=1_000)
    removals: int = Field(8, ge=1, le=200)
    neighbours: int = Field(16, ge=1, le=200)
    temperature: NonNegativeFloat = 1.0
    focus: Literal["front", "service"] = "front"
    max_plans: int = Field(1_000, ge=2, le=10_000)


class BaselineSettings(Validated):
    """RRCP-BI and GLOBE. The paper's symbols are in the comments."""

    constructions: PositiveInt | None = None
    candidates: PositiveInt = 10  # m_max
    pickup_bias: NonNegativeFloat = 1.0  # beta_pick
    score_bias: NonNegativeFloat = 2.0  # beta_drop and gamma
    balance: NonNegativeFloat = 500.0  # lambda, in metres per pair
    pickup_radius: PositiveFloat | None = None  # d1, in metres
    drop_radius: PositiveFloat | None = None  # d2, in metres


class Settings(BaselineSettings, LnsSettings, GeneticSettings, DemandSettings):
    """One run. With `seconds` or `evaluations`, any other budget applies only if it is given too."""

    algorithm: AlgorithmSetting = "lns"
    seconds: PositiveFloat | None = None
    evaluations: PositiveInt | None = None
    max_distance: NonNegativeFloat | None = None
    max_unmet: NonNegativeFloat | None = None
    price: NonNegativeFloat | None = None  # metres for each unit of mean unmet demand
    visit: Ids = ()
    avoid: Ids = ()
    min_stop_saving: NonNegativeFloat = 0.0  # of unmet
    min_truck_saving: NonNegativeFloat = 0.0

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, values: dict[str, object]) -> dict[str, object]:
        given = {name: value for name, value in values.items() if value is not None or name not in cls.model_fields}
        operators = str(_plain(given.get("operators", cls.model_fields["operators"].default)))
        if ":" in operators:
            raise ValueError(
                f"Give your own operator as crossover, mutation or relocation, not operators = {operators}."
            )
        if operators not in _CONFIGURATIONS:
            raise unknown_name("operator configuration", operators, _CONFIGURATIONS)
        defaults: dict[str, object] = _CONFIGURATIONS[operators]._asdict()
        if "seconds" not in given and "evaluations" not in given:
            defaults |= _DEFAULT_BUDGETS
            if _plain(given.get("algorithm")) == "exact":
                defaults["seconds"] = _EXACT_SECONDS
        return defaults | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.draws and (self.redraw or self.sampling != "days"):
            raise ValueError("A forecast or a generator draws whole days, once. Leave out redraw and sampling.")
        if self.redraw and self.scenarios == "all":
            raise ValueError("redraw needs a number of scenarios to draw, such as scenarios = 15.")
        if both := sorted(set(self.visit) & set(self.avoid)):
            raise ValueError(f"Station {both[0]!r} is in both visit and avoid. Keep it in one.")
        if self.redraw and isinstance(self.algorithm, OwnAlgorithm):
            raise ValueError("Your algorithm cannot be told to forget its scores, as redraw needs. Leave out redraw.")
        return self

    @property
    def own_functions(self) -> dict[str, Callable[..., Any]]:
        """The user's own operators, forecaster and generator, by their settings."""
        return {kind: own for kind in FUNCTION_KINDS if callable(own := getattr(self, kind))}

    @property
    def own_code(self) -> list[Callable[..., Any]]:
        """The user's own functions and classes, which workers need."""
        code = list(self.own_functions.values())
        if isinstance(self.algorithm, OwnAlgorithm):
            code.append(self.algorithm.kind)
        return [*code, *self.chosen_objectives.functions.values()]

    def stored(self) -> dict[str, Any]:
        """Return the settings as `run.json` holds them."""
        unset = {name for name in _OF_MONEY if getattr(self, name) is None}
        return self.model_dump(mode="json", exclude=unset)


def default_settings() -> dict[str, Any]:
    """Return every setting's default, as `run.json` would hold it."""
    return Settings.model_validate({}).model_dump(mode="json")


def format_for(stored: Mapping[str, object]) -> int:
    """Return the earliest format whose readers would not misread results with these stored settings."""
    if any(stored.get(name) is not None for name in _OF_MONEY):
        return 3
    if stored.get("fleet") and has_costs(fleet_from_table(stored["fleet"])):
        return 3
    defaults = default_settings()
    changed = [name for name in _FORMATS if stored.get(name, defaults[name]) != defaults[name]]
    return max((_FORMATS[name] for name in changed), default=1)
