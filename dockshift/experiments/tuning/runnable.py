"""A tuning as one file, with its flags worked in, that needs nothing from outside its folder."""

from collections.abc import Mapping
from typing import Any

from dockshift.experiments.design_file import LoadedInstance
from dockshift.experiments.replays.period import Period
from dockshift.experiments.storing.inputs import Inputs
from dockshift.experiments.tuning.design import TuningDesign
from dockshift.experiments.tuning.policies import ReplayCase
from dockshift.experiments.tuning.record import stored_space
from dockshift.store.stored_inputs import STORED
from dockshift.store.tuning.folder import STORED_CODE, with_texts_replaced


def runnable_tuning(inputs: Inputs, design: TuningDesign, record: dict[str, Any]) -> dict[str, object]:
    """Store a tuning's inputs, and return the content of its runnable file. The record learns where its code is."""
    names = {str(label): name for label, given in design.reader.given.items() if (name := inputs.code(given))}
    if stored := {label: name for label, name in names.items() if name.startswith(f"{STORED}/")}:
        record[STORED_CODE] = stored
    periods = {case.name: case.period for case in design.objective.cases if isinstance(case, ReplayCase)}
    values = {"name": design.name, **design.file.procedure()}
    values["instances"] = _instances(inputs, design.cities.training, periods)
    if design.cities.tests:
        values["test_instances"] = _instances(inputs, design.cities.tests, periods)
        values["test_seeds"] = design.file.test_seeds
    tables = {
        "settings": design.settings | inputs.periods(periods),
        "space": stored_space(design),
        "variants": design.variants,
    }
    return {**values, **with_texts_replaced(tables, lambda text: names.get(text, text))}


def _instances(inputs: Inputs, cities: Mapping[str, LoadedInstance], periods: Mapping[str, Period]) -> dict[str, str]:
    return {name: inputs.instance(loaded.instance, periods.get(name)) for name, loaded in cities.items()}
