"""One run to do, from its inputs to a `Run` in memory. `solve`, studies and tuning all go through here."""

import hashlib
import logging
import platform
import uuid
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from importlib.metadata import version
from typing import Any

from dockshift import __version__
from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.evaluator import Evaluator, LocalEvaluator
from dockshift.evaluation.measures.aims import Aim
from dockshift.evaluation.measures.contract import checked_terms
from dockshift.evaluation.measures.riders import playable_flows
from dockshift.evaluation.measures.service import training_service
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.scoring import Scorer
from dockshift.evaluation.visit_rules import ALL, VisitRules
from dockshift.forecast.scenarios import DrawnCity, drawn_city
from dockshift.jobs.common import Progress
from dockshift.jobs.inputs import with_contract_read, with_fleet_read
from dockshift.jobs.notes import data_notes, front_notes
from dockshift.jobs.penalty import penalty_note, penalty_summary
from dockshift.jobs.price import PRICED_COST, price_notes, with_priced_cost
from dockshift.jobs.proof import with_proof
from dockshift.model.aim import CONTRACT
from dockshift.model.arrays import State
from dockshift.model.city.default_rules import DefaultRules
from dockshift.model.city.instance import Instance, riders_digest, timed_flows_of
from dockshift.model.objectives import CVAR, with_objectives_loaded
from dockshift.model.own_code.algorithm import OwnAlgorithm
from dockshift.model.own_code.fingerprint import inputs_of
from dockshift.model.own_code.importing import imported_function
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.front import Front
from dockshift.model.results.run import Run
from dockshift.model.settings import DEMAND_KINDS, PLUGIN_KINDS, USUAL, Settings, default_settings
from dockshift.operators.encoding import repair
from dockshift.operators.genetic.plugins import import_algorithm, rarely_applied
from dockshift.operators.genetic.variation import operators_of
from dockshift.platform.environment import cores
from dockshift.search.algorithms import algorithm_named, unread_settings, unused_settings
from dockshift.search.base import Context
from dockshift.search.driver import Driver, warm_up
from dockshift.search.finish import final_front
from dockshift.search.steering import steering_notes
from dockshift.store.plans_file import plans_text
from dockshift.store.records import timestamp
from dockshift.store.run_folder import CLOCK, DRAWN_INSTANCE

logger = logging.getLogger(__name__)

_Watcher = Callable[[Driver], bool | None]
Workers = Callable[[Problem], AbstractContextManager[Evaluator]]


def checked_settings(values: Mapping[str, Any]) -> Settings:
    """Validate settings, names included, and import any code given as `file.py:name`."""
    read = with_objectives_loaded(with_contract_read(with_fleet_read(values)))
    for kind in PLUGIN_KINDS:
        name = values.get(kind)
        if isinstance(name, str) and ":" in name:
            read[kind] = _imported(kind, name)
    settings = Settings(**read)
    algorithm_named(settings.algorithm)
    operators_of(settings)
    own = settings.algorithm
    if isinstance(own, str) or own.population is None:
        return settings
    if values.get("population") not in (None, own.population):
        _warn_own_population(own.kind.__name__, own.population, settings.population)
    return settings.model_copy(update={"population": own.population})


def _imported(kind: str, name: str) -> object:
    if kind == "algorithm":
        return import_algorithm(name)
    if kind in DEMAND_KINDS:
        return imported_function(name, kind)
    return imported_function(name, "operator")


@cache
def _warn_own_population(name: str, own: int, given: int) -> None:
    logger.warning("Your %s keeps the population of %d that it was made with, not %d.", name, own, given)


def warn_of_rare_operators(settings: Settings, given: Mapping[str, Any]) -> None:
    """Say so if a user's operator would hardly ever run."""
    if "mutation" in unread_settings(settings.algorithm):
        return
    for warning in rarely_applied(settings, given):
        logger.warning("%s", warning)


def warn_of_idle_settings(settings: Settings, given: Mapping[str, object]) -> None:
    """Say which of the given settings will have no effect, or hardly any."""
    if unused := unused_settings(settings.algorithm, given):
        logger.warning("The algorithm %s does not use %s.", settings.algorithm, " or ".join(unused))
    if given.get("cvar_share") is not None and CVAR not in settings.chosen_objectives.names:
        logger.warning("cvar_share has no effect, as cvar is not among the objectives.")
    if settings.contract is not None and settings.objective != CONTRACT:
        logger.warning("The contract has no effect. To aim at it, give --objective contract.")
    for note in steering_notes(settings):
        logger.warning("%s", note)
    warn_of_rare_operators(settings, given)


def workers_for(settings: Settings, address: str | None, count: int | None) -> Workers:
    """Return what scores a run's plans: Ray actors if there is an address, or else threads."""
    if address is not None:
        from dockshift.platform.cluster.actors import ray_evaluator

        return partial(ray_evaluator, address=address, workers=count)
    threads = count or (cores() if settings.algorithm == "lns" else 1)  # other algorithms gain nothing
    return lambda problem: nullcontext(LocalEvaluator(problem, threads))


def report_progress(driver: Driver, progress: Progress | None) -> None:
    """Tell how far a search has come."""
    if progress is not None:
        status = "{plans:.0f} plans, least unmet {min_unmet:.1f}".format(**driver.latest)
        progress(1.0 if driver.done else driver.fraction, status)


def changed_input(mine: Mapping[str, Mapping[str, str]], stored: Mapping[str, Mapping[str, str]] | None) -> str | None:
    """Name any value that a user's operator reads, and that has changed since results were stored.

    Both arguments map each operator to what `inputs_of` returns for it.
    """
    for operator, now in mine.items():
        if stored is None and now:
            _warn_unrecorded(operator, ", ".join(now))
        then = (stored or {}).get(operator, now)
        if changed := sorted(name for name in {*now, *then} if now.get(name) != then.get(name)):
            return f"its {operator} reads {', '.join(changed[:3])}, which has changed since"
    return None


@cache  # once, and not for each run of a study
def _warn_unrecorded(operator: str, names: str) -> None:
    logger.warning(
        "The stored results do not record the %s that your %s reads. If that has changed, choose another --out.",
        names,
        operator,
    )


@dataclass(frozen=True)
class Job:
    """An instance, settings, and perhaps plans to start from. Any scenarios are drawn only when they are needed."""

    instance: Instance
    settings: Settings
    start: tuple[Plan, ...] = ()
    measure: Aim = training_service  # by default, that of the settings' objective

    def __post_init__(self) -> None:
        instance = self.settings.with_fleet(self.instance)
        if self.settings.plays_days:
            playable_flows(instance)
        if self.settings.objective == CONTRACT:
            checked_terms(instance, self.settings)
        if not self.settings.draws:
            instance = _without_unread(instance, self.settings)
        object.__setattr__(self, "settings", _with_default_rules(self.settings, instance.rules))
        VisitRules.of(instance.stations, self.settings)
        object.__setattr__(self, "instance", instance)
        object.__setattr__(self, "start", tuple(_cut_to_fleet(plan, self.instance.fleet.trucks) for plan in self.start))

    @cached_property
    def identity(self) -> dict[str, Any]:
        """What decides the result, as `run.json` and checkpoints hold it."""
        instance = instance_identity(self.instance)
        if self.settings.draws:
            instance["drawn_from"] = _drawn_from(self.instance)
        elif self.settings.objective == CONTRACT:
            instance[CLOCK] = timed_flows_of(self.instance).clock_digest
        return {
            "settings": self.settings.stored(),
            "instance": instance,
            "start_plans": hashlib.sha256(plans_text(self.start).encode()).hexdigest() if self.start else None,
            "operator_inputs": {kind: inputs_of(own) for kind, own in self.settings.own_functions.items()}
            | self.settings.chosen_objectives.inputs,
        }

    @cached_property
    def planned(self) -> DrawnCity:
        """The city whose training days the search plans for, and what to say about them."""
        if self.settings.draws:
            return drawn_city(self.instance, self.settings)
        return DrawnCity(self.instance, [])

    def difference(self, stored: Mapping[str, Any]) -> str | None:
        """Say how a stored run or checkpoint differs from this job, or return None if it is the same."""
        mine = self.identity
        if stored["instance"]["hash"] != mine["instance"]["hash"]:
            return f"its instance, {stored['instance']['name']!r}, has other data or another fleet"
        if stored.get("start_plans") != mine["start_plans"]:
            return "it started from other plans"
        # A setting that is newer than the stored run was, in effect, at its default.
        theirs = default_settings() | stored["settings"]
        ours = default_settings() | mine["settings"]
        changed = [name for name, value in ours.items() if theirs[name] != value]
        if "contract" in changed:
            return "its contract is another"
        if changed:
            return ", ".join(f"its {name} is {theirs[name]}, not {ours[name]}" for name in changed[:3])
        if stored["instance"].get("flows") != mine["instance"].get("flows"):
            return f"its instance, {stored['instance']['name']!r}, has other flows, weights or broken bikes"
        if stored["instance"].get(CLOCK) != mine["instance"].get(CLOCK):
            return f"its instance, {stored['instance']['name']!r}, has riders at other times"
        for source, digest in mine["instance"].get("drawn_from", {}).items():
            if stored["instance"].get("drawn_from", {}).get(source) != digest:
                return f"its scenarios were drawn from other {source}"
        return changed_input(mine["operator_inputs"], stored.get("operator_inputs"))

    def check_budget(self) -> None:
        """Refuse `evaluations` that are too few for the search's first step, and what `exact` cannot model."""
        if self.settings.evaluations is None and self.settings.algorithm != "exact":
            return
        if self.settings.draws:  # a user's code runs only where the search does
            replace(self, settings=self.settings.undrawn).check_budget()
            return
        context = self._context(self._scorer())
        own = self.settings.algorithm
        if isinstance(own, OwnAlgorithm) and not own.is_pymoo:
            # A user's class is only built where it runs. The first step of lns costs the same.
            context = replace(context, settings=self.settings.model_copy(update={"algorithm": "lns"}))
        Driver(context)

    def run(self, *, workers: Workers | None = None, saved: State | None = None, watch: _Watcher | None = None) -> Run:
        """Search, from a `saved` state if given. `watch` sees the driver after each step, and stops it with True."""
        scorer = self._scorer()
        context = self._context(scorer)
        warm_up(context)  # here first, so that workers on this node find the kernels in the disk cache
        with workers(scorer.train) if workers else nullcontext(context.evaluator) as evaluator:
            context = replace(context, evaluator=evaluator)
            if not isinstance(evaluator, LocalEvaluator):
                warm_up(context)
            driver = Driver(context, saved)
            while not driver.done:
                driver.advance()
                if watch is not None and watch(driver):
                    break
        plans, closest = final_front(context, driver.search.plans)
        front = with_priced_cost(scorer.score_batch(plans), self.settings.price)
        missed = int(scorer.train.visit_rules.missed(driver.search.plans).min())
        notes = data_notes(self.instance, self.settings) + self.planned.notes + steering_notes(self.settings)
        if self.instance.weather is not None and self.settings.forecast != USUAL:
            notes += self.instance.weather.notes
        notes += price_notes(front, self.settings)
        notes += front_notes(front, self.settings, closest, visits_missed=missed)
        record = self._record(scorer, front, notes, seconds=driver.seconds, evaluations=driver.evaluations)
        return Run(self.planned.city, front, driver.metrics, with_proof(record, driver.search.proof()))

    def warm_up(self) -> None:
        """Compile the search's kernels, so that workers on this node find them in the disk cache."""
        warm_up(self._context(self._scorer()))

    def _scorer(self) -> Scorer:
        city = self.planned.city
        return Scorer(city, self.settings, self.measure(city, self.settings))

    def _context(self, scorer: Scorer) -> Context:
        """Return the search's inputs. The start plans are made to keep to the shifts and the visit rules."""
        start = batch_from_plans(self.start, self.instance)
        repair(scorer.train, start, sparingly=True)
        return Context(self.planned.city, self.settings, LocalEvaluator(scorer.train), start)

    def _record(
        self, scorer: Scorer, front: Front, notes: list[str], *, seconds: float, evaluations: int
    ) -> dict[str, Any]:
        summary = None
        if len(front):
            suggested = front.choose(least_unmet=self.settings.focus == "service")
            assessment = Assessment(scorer, {suggested: front.plans[suggested]})
            summary = assessment.summary()
            if self.settings.objective == CONTRACT:
                summary |= penalty_summary(assessment, self.settings)
                notes = [*notes, penalty_note(summary)]
            if PRICED_COST in front.columns:
                summary[PRICED_COST] = float(front.columns[PRICED_COST][suggested])
        record = {
            "id": uuid.uuid4().hex,
            "finished": timestamp(),
            "seed": self.settings.seed,
            "search_seconds": seconds,
            "evaluations": evaluations,
            "summary": summary,
            "notes": notes,
            **self.identity,
            "versions": versions(),
            "scenarios": list(scorer.train.service.days),
        }
        if self.settings.draws:
            record[DRAWN_INSTANCE] = instance_identity(self.planned.city)
        return record


def instance_identity(instance: Instance) -> dict[str, object]:
    """Return what a record says of its instance."""
    identity = {
        "name": instance.name,
        "hash": instance.digest,
        "stations": len(instance.stations),
        "synthetic": instance.synthetic,
        "distances": "great-circle" if instance.road_distances is None else "given",
    }
    if instance.flows is not None:
        identity["flows"] = riders_digest(instance)
    return identity


def _drawn_from(instance: Instance) -> dict[str, str | None]:
    """Return a hash of each thing that only drawn scenarios depend on, by what a message calls it."""
    return {
        "weather": instance.weather.digest if instance.weather else None,
        "events": instance.events.digest if instance.events else None,
        "times of riders": instance.flows.clock_digest if instance.flows else None,
    }


def _without_unread(instance: Instance, settings: Settings) -> Instance:
    """Return the instance without what a search on earlier days never reads, so that it is not stored or sent."""
    flows = instance.flows
    if settings.objective == "imbalance":
        flows = None
    elif settings.objective == "riders" and flows is not None and flows.has_clock:
        flows = flows.without_clock
    if flows is instance.flows and instance.weather is None and instance.events is None:
        return instance
    return replace(instance, flows=flows, weather=None, events=None)


def _with_default_rules(settings: Settings, rules: DefaultRules) -> Settings:
    """Return the settings with those of an instance's rules that they do not replace."""
    if rules.visit_all and "visit" not in settings.model_fields_set:
        settings = settings.model_copy(update={"visit": (ALL,)})
    if rules.nothing_unmet and settings.max_unmet is None and settings.price is None:
        settings = settings.model_copy(update={"max_unmet": 0.0})
    return settings


def _cut_to_fleet(plan: Plan, trucks: int) -> Plan:
    """Return the plan or, if it has more routes than there are trucks, its routes with the most stops."""
    if len(plan.routes) <= trucks:
        return plan
    return Plan(tuple(sorted(plan.routes, key=len, reverse=True)[:trucks]))


@cache
def versions() -> dict[str, str]:
    """Return those of dockshift, of Python and of the libraries that decide a result."""
    libraries = {name: version(name) for name in ("numpy", "numba", "moocore", "pymoo", "ray")}
    return {"dockshift": __version__, "python": platform.python_version(), **libraries}
