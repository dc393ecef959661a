"""Reading a study as a design for each instance, checked before any run starts."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dockshift.experiments.design_file import (
    Instances,
    LoadedInstance,
    named_instances,
    read_design_file,
)
from dockshift.experiments.replays.judge import PRICE_KEYS
from dockshift.experiments.replays.period import (
    PERIOD_KEYS,
    check_instance_names,
    check_not_in_variant,
    read_period,
)
from dockshift.experiments.replays.variant import PolicyVariant, are_policies, taken_by
from dockshift.experiments.studies.best_known import BestKnownTable
from dockshift.experiments.studies.design import AnyDesign, PolicyDesign, StudyDesign
from dockshift.experiments.studies.reference import check_is_for_each
from dockshift.experiments.studies.search_design import Listing, check_searches, search_design
from dockshift.experiments.studies.study_file import (
    SettingTables,
    StudyFile,
    check_places,
    checked_file,
    expanded,
    own_tables,
    seeds_from,
    with_patterns_filled,
)
from dockshift.jobs.inputs import PathLike, path_from
from dockshift.jobs.job import instance_identity
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.paths import user_path
from dockshift.model.phrases import some
from dockshift.policies.table import PolicyChoice

logger = logging.getLogger(__name__)


def read_designs(
    source: PathLike | Mapping[str, object],
    *,
    instance: Instance | PathLike | None = None,
    instances: Instances | None = None,
    seeds: int | Sequence[int] | None = None,
    overrides: Mapping[str, object] | None = None,
    best_known: PathLike | None = None,
    best_known_column: str | None = None,
) -> list[AnyDesign]:
    """Read a study's file, preset or mapping, as a design for each instance. The other arguments replace its own."""
    if instance is not None and instances is not None:
        raise InputError("Give instance or instances, not both.")
    values, label, path = read_design_file(source, "study")
    several: dict[str, LoadedInstance] = {}
    if instances is not None:
        instances = with_patterns_filled(instances, Path())
        several = named_instances(instances, Path())
    with errors_in(label):
        file = checked_file(values)
        known = _best_known_table(file, path.parent, best_known, best_known_column)
        if instance is None and not several:
            instances = _own_instances(file, path.parent, known)
            several = file.model_copy(update={"instances": instances}).instances_in(path.parent)
            instance = file.instance_in(path.parent)
        runs_per_seed = len(file.variants) * max(len(several), 1)
        chosen_seeds = seeds_from(file.seeds if seeds is None else seeds, runs_per_seed)
        if len(several) > 1:
            check_is_for_each(file.reference, path.parent)
        tables = SettingTables(expanded(file.settings, path.parent), own_tables(file, path.parent), expanded(overrides))
        of_policies = are_policies(tables.variants, [*tables.shared, *tables.overrides])
        if of_policies and known is not None:
            raise InputError("best_known is for plans. Policies are measured against doing nothing, so remove it.")
    cities = {
        f"{label}, on {name}": loaded._replace(instance=replace(loaded.instance, name=name))
        for name, loaded in several.items()
    }
    cities = cities or {label: LoadedInstance.of(instance)}
    designs: Sequence[AnyDesign]
    if of_policies:
        designs = _policy_designs(file, path, label, cities, chosen_seeds, tables)
    else:
        sources = list(instances.values()) if isinstance(instances, Mapping) else instances or [instance]
        searches = [
            search_design(file, path, place, one.instance, chosen_seeds, tables, _listing(known, one.instance, source))
            for (place, one), source in zip(cities.items(), sources, strict=True)
        ]
        check_searches(searches[0], file, label)
        _warn_of_unlisted(searches)
        by_cost = all(design.by_cost for design in searches)  # instances can be ranked together by only one measure
        designs = [replace(design, by_cost=by_cost) for design in searches]
    return [replace(design, one_of_several=bool(several)) for design in designs]


def read_design(source: PathLike | Mapping[str, object], **replaced: Any) -> AnyDesign:
    """Read a study of one instance, as `read_designs` does."""
    (design,) = read_designs(source, **replaced)
    return design


def _best_known_table(file: StudyFile, home: Path, given: PathLike | None, column: str | None) -> BestKnownTable | None:
    column = column or file.best_known_column
    if given is not None:
        return BestKnownTable.read(user_path(given), column)
    if file.best_known is not None:
        return BestKnownTable.read(path_from(home, file.best_known), column)
    if column is not None:
        raise InputError(f"Give the table that has the column {column!r}, with best_known or --best-known.")
    return None


def _own_instances(file: StudyFile, home: Path, known: BestKnownTable | None) -> Any:
    """Return the file's `instances` or, if it names no instance at all, those that the table lists."""
    if file.instance is None and file.instances is None and known is not None:
        return [path.absolute() for path in known.files()]
    return with_patterns_filled(file.instances, home)


def _listing(table: BestKnownTable | None, city: Instance, source: object) -> Listing | None:
    return None if table is None else Listing(table, table.row_of(city.name, source))


def _warn_of_unlisted(designs: Sequence[StudyDesign]) -> None:
    unlisted = [design.instance.name for design in designs if design.best_known and design.best_known.cost is None]
    if unlisted:
        logger.warning("The table has no best known value for %s, so there will be no gap.", some(unlisted))


def _policy_designs(
    file: StudyFile,
    path: Path,
    label: str,
    cities: Mapping[str, LoadedInstance],
    seeds: tuple[int, ...],
    tables: SettingTables,
) -> list[PolicyDesign]:
    """Return a design for each city. These are keyed by what errors call them."""
    shared = tables.shared | tables.overrides
    days = {key: shared[key] for key in shared.keys() & (PERIOD_KEYS | PRICE_KEYS)}
    with errors_in(label):
        if file.reference is not None:
            raise InputError("A reference is for fronts. Policies are measured against doing nothing, so remove it.")
        check_instance_names(days, [loaded.instance.name for loaded in cities.values()])
    policies = {}
    for name, own in tables.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            check_not_in_variant(own)
            policies[name] = PolicyChoice.of((tables.shared | own | tables.overrides)["policy"])
    every_policy = list(policies.values())
    designs = []
    for place, loaded in cities.items():
        city = loaded.instance
        variants = {}
        for name, policy in policies.items():
            with errors_in(f"{place}, variant {name!r}"):
                values = taken_by(policy, tables.shared, every_policy) | tables.variants[name]
                values |= taken_by(policy, tables.overrides, every_policy)
                check_places(values.keys() - set(policy.parameter_names).difference({"seed"}))
                values = {key: values[key] for key in values if key not in {"policy", *PERIOD_KEYS}}
                variants[name] = PolicyVariant.of(policy, values, city)
        with errors_in(place):
            period = read_period(days, city.name, loaded)
        identity = instance_identity(city) | {"period": period.identity}
        designs.append(PolicyDesign(file.name or path.stem, city, variants, seeds, file.alpha, period, identity))
    return designs
