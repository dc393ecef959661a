"""A study's runs on one instance."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from dockshift.experiments.replays.period import (
    Period,
)
from dockshift.experiments.replays.variant import PolicyVariant
from dockshift.experiments.studies.best_known import BestKnown
from dockshift.experiments.studies.given import GivenPlans
from dockshift.experiments.studies.goal import Goal
from dockshift.experiments.studies.reference import References
from dockshift.jobs.job import Job
from dockshift.model.city.instance import Instance
from dockshift.model.objectives import PAPERS_THREE, Objectives
from dockshift.model.plan import Plan

Variant = TypeVar("Variant")


@dataclass(frozen=True)
class Design(Generic[Variant]):
    """The runs on one instance: each variant, at each seed."""

    name: str
    instance: Instance
    variants: Mapping[str, Variant]
    seeds: tuple[int, ...]
    alpha: float
    one_of_several: bool = field(default=False, kw_only=True)

    def runs(self) -> Iterator[tuple[str, int]]:
        """Yield each variant and seed, a seed at a time, so that an unfinished study is balanced."""
        return ((variant, seed) for seed in self.seeds for variant in self.variants)


@dataclass(frozen=True)
class PolicyDesign(Design[PolicyVariant]):
    """A study of policies. `identity` is what the record says of the instance and the period."""

    period: Period
    identity: dict[str, object]

    @property
    def own_code(self) -> list[Callable[..., object]]:
        """The user's code, which workers need."""
        return [code for variant in self.variants.values() for code in variant.policy.own_code]


@dataclass(frozen=True)
class StudyDesign(Design[Job]):
    """A study of algorithms. `scoring` is how all their plans are compared."""

    scoring: Mapping[str, object]
    references: References = field(default_factory=dict)  # empty unless the file fixes them
    given: Mapping[str, Mapping[int, tuple[Plan, ...]]] = field(default_factory=dict)  # plans, by variant and seed
    goal: Goal | None = None  # None if the variants seek different things
    by_cost: bool = False  # runs are compared by their costs, and not by their fronts
    best_known: BestKnown | None = None
    objectives: Objectives = PAPERS_THREE  # on which all variants are judged

    @property
    def own_code(self) -> list[Callable[..., object]]:
        """The user's code, which workers need."""
        of_variants = [code for job in self.variants.values() for code in job.settings.own_code]
        return [*of_variants, *self.objectives.functions.values()]

    def job(self, variant: str, seed: int) -> Job:
        """Return one run's job."""
        job = self.variants[variant]
        settings = job.settings.model_copy(update={"seed": seed})
        if variant in self.given:
            return GivenPlans(job.instance, settings, self.given[variant][seed])
        return replace(job, settings=settings)


AnyDesign = StudyDesign | PolicyDesign
