"""Whether a study's variants solve the problem that a benchmark's file brings, for which its published values hold."""

from collections.abc import Iterator, Mapping

from dockshift.evaluation.visit_rules import VisitRules
from dockshift.jobs.job import Job
from dockshift.model.city.instance import Instance
from dockshift.model.phrases import some


def benchmark_notes(city: Instance, jobs: Mapping[str, Job]) -> list[str]:
    """Name the variants that change a benchmark's problem, and how."""
    if not city.rules:
        return []
    variants: dict[str, list[str]] = {}
    for variant, job in jobs.items():
        for change in _changes(city, job):
            variants.setdefault(change, []).append(variant)
    return [
        f"Published values of this benchmark may not hold for {some(names)}, where {change}."
        for change, names in variants.items()
    ]


def _changes(city: Instance, job: Job) -> Iterator[str]:
    settings = job.settings
    if city.rules.visit_all and not VisitRules.of(city.stations, settings).visit.all():
        yield "stations may be left out"
    if city.rules.nothing_unmet and settings.max_unmet != 0:
        yield "demand may be left unmet"
    if job.instance.fleet != city.fleet:
        yield "the fleet is another"
    if settings.fixed and len(city.train) > 1:
        yield "quantities are fixed for all scenarios"
