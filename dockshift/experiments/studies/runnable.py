"""A study as one file, with its flags and configs worked in, that needs nothing from outside its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from dockshift.experiments.design_file import DesignSource
from dockshift.experiments.replays.period import PERIOD_KEYS
from dockshift.experiments.storing.errors import UnstorableError
from dockshift.experiments.storing.inputs import Inputs, copy_file
from dockshift.experiments.studies.design import AnyDesign, PolicyDesign, StudyDesign
from dockshift.experiments.studies.search_design import OF_GIVEN_PLANS
from dockshift.experiments.studies.study_file import checked_file, expanded, own_tables
from dockshift.jobs.inputs import path_from
from dockshift.model.results.replays import FLEET_KEYS
from dockshift.store.study_folder import RECORD

Table = dict[str, object]


def runnable_study(
    inputs: Inputs, source: DesignSource, designs: Sequence[AnyDesign], overrides: Mapping[str, object] | None
) -> Table:
    """Store a study's inputs, and return the content of its runnable file."""
    file = checked_file(source.values)
    home = source.path.parent
    first = designs[0]
    values: Table = {"name": first.name, "seeds": _seeds(first.seeds), "alpha": first.alpha}
    values |= _instances(inputs, designs)
    if file.reference is not None:
        values["reference"] = _reference(inputs, file.reference, home)
    if isinstance(first, StudyDesign) and first.best_known is not None:
        values["best_known"] = inputs.copy(first.best_known.table)
        values["best_known_column"] = first.best_known.column
    replaced = expanded(overrides)
    shared = expanded(file.settings, home) | replaced
    variants = {
        name: {key: own[key] for key in own if key not in replaced} for name, own in own_tables(file, home).items()
    }
    policies = [design for design in designs if isinstance(design, PolicyDesign)]
    if policies:
        return values | _of_policies(inputs, policies, shared, variants)
    searches = [design for design in designs if isinstance(design, StudyDesign)]
    return values | _of_searches(inputs, searches, shared, variants)


def _seeds(seeds: Sequence[int]) -> int | Sequence[int]:
    if list(seeds) == list(range(len(seeds))):
        return len(seeds)
    return seeds


def _instances(inputs: Inputs, designs: Sequence[AnyDesign]) -> Table:
    paths = {}
    for design in designs:
        if isinstance(design, PolicyDesign):
            path = inputs.instance(design.instance, design.period)
        else:  # a table of best known values finds an instance by the name of its file or folder
            listed_as = None if design.best_known is None else design.best_known.listed_as
            path = inputs.instance(design.instance, folder_name=listed_as)
        paths[design.instance.name] = path
    if designs[0].one_of_several:
        return {"instances": paths}
    return {"instance": paths[designs[0].instance.name]}


def _of_policies(inputs: Inputs, designs: Sequence[PolicyDesign], shared: Table, variants: dict[str, Table]) -> Table:
    for name, own in variants.items():
        for key, value in (shared | own).items():
            is_fleets_default = key in FLEET_KEYS and shared.get(key) is None
            if value is None and key not in PERIOD_KEYS and not is_fleets_default:
                inputs.obstacles.append(f"{key} = None in {name!r} cannot be written in TOML. Leave it out.")
    settings = inputs.table({key: shared[key] for key in shared if key not in PERIOD_KEYS})
    settings |= inputs.periods({design.instance.name: design.period for design in designs})
    return {"settings": settings, "variants": {name: inputs.table(own) for name, own in variants.items()}}


def _of_searches(inputs: Inputs, designs: Sequence[StudyDesign], shared: Table, variants: dict[str, Table]) -> Table:
    # TOML has no None. So a shared setting that a variant takes back is given to each of the others instead.
    taken_back = {key for own in variants.values() for key in own if own[key] is None}
    inherited = {key: shared[key] for key in shared if key in taken_back}
    settings = inputs.table({key: shared[key] for key in shared if key not in taken_back})
    tables = {}
    for name, own in variants.items():
        values = inherited | own
        if name in designs[0].given:
            tables[name] = inputs.table({key: values[key] for key in values if key in OF_GIVEN_PLANS})
            tables[name]["plans"] = _given_plans(inputs, designs, name)
        else:
            tables[name] = inputs.table(values)
    return {"settings": settings, "variants": tables}


def _given_plans(inputs: Inputs, designs: Sequence[StudyDesign], variant: str) -> str:
    """Store a variant's plans, and return their path, with {instance} and {seed} if they vary."""
    by_seed = any(len(set(map(id, design.given[variant].values()))) > 1 for design in designs)
    pattern = "{seed}.json" if by_seed else "plans.json"
    if len(designs) > 1:
        pattern = f"on {{instance}}/{pattern}"
    folder = inputs.new_path("given", variant)
    for design in designs:
        name = design.instance.name
        with inputs.attempt(f"The plans of {variant} on {name!r}"):
            if len(designs) > 1 and set(name) & set("/\\"):
                raise UnstorableError("no file's name can have a slash. Rename the instance.")
            paths = {
                pattern.replace("{seed}", str(seed)).replace("{instance}", name): plans
                for seed, plans in design.given[variant].items()
            }
            for path, plans in paths.items():
                inputs.plans(plans, folder / path)
    return inputs.name_of(folder / pattern)


def _reference(inputs: Inputs, given: object, home: Path) -> object:
    """Store each front that `reference` names. Of an earlier study, only what gives its reference is kept."""
    if isinstance(given, Mapping):
        return {key: _reference(inputs, value, home) for key, value in given.items() if value is not None}
    if not isinstance(given, str | Path):
        return inputs.plain("reference", given)
    path = path_from(home, given)
    if not path.is_dir():
        return inputs.copy(path)
    copy = inputs.new_path("files", "reference")
    for folder in (path, *path.glob("studies/*/")):
        for file in (*folder.glob(RECORD), *folder.glob("*reference_front.csv")):
            copy_file(file, copy / file.relative_to(path))
    return inputs.name_of(copy)
