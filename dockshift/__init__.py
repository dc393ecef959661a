"""Robust bike-share rebalancing: the trade-off between distance driven and demand left unmet.

Only the names listed here are public. Each is imported when first used, so importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from dockshift.data.build import build_instance as build_instance
    from dockshift.data.collect import collect as collect
    from dockshift.data.instance_folder import load_instance as load_instance
    from dockshift.data.instance_folder import save_instance as save_instance
    from dockshift.data.refresh import refresh_instance as refresh_instance
    from dockshift.data.run_folder import load_run as load_run
    from dockshift.data.study_folder import load_study as load_study
    from dockshift.data.synthetic import synthetic_city as synthetic_city
    from dockshift.data.tuning_folder import Tuning as Tuning
    from dockshift.data.tuning_folder import load_tuning as load_tuning
    from dockshift.experiments.evaluate import evaluate as evaluate
    from dockshift.experiments.solve import solve as solve
    from dockshift.experiments.study import run_study as run_study
    from dockshift.experiments.tune import tune as tune
    from dockshift.model.errors import InputError as InputError
    from dockshift.model.fleet import Fleet as Fleet
    from dockshift.model.instance import Instance as Instance
    from dockshift.model.plan import Plan as Plan
    from dockshift.model.run import Run as Run
    from dockshift.model.scenarios import Scenarios as Scenarios
    from dockshift.model.stations import Stations as Stations
    from dockshift.model.study import Study as Study
    from dockshift.platform.tracking import log_run as log_run
    from dockshift.report.dispatch import dispatch as dispatch
    from dockshift.report.figures import figures as figures
    from dockshift.report.html import write_report as write_report

__version__ = "0.1.0"

_HOMES = {
    "Fleet": "model.fleet",
    "InputError": "model.errors",
    "Instance": "model.instance",
    "Plan": "model.plan",
    "Run": "model.run",
    "Scenarios": "model.scenarios",
    "Stations": "model.stations",
    "Study": "model.study",
    "Tuning": "data.tuning_folder",
    "build_instance": "data.build",
    "collect": "data.collect",
    "dispatch": "report.dispatch",
    "evaluate": "experiments.evaluate",
    "figures": "report.figures",
    "load_instance": "data.instance_folder",
    "load_run": "data.run_folder",
    "load_study": "data.study_folder",
    "load_tuning": "data.tuning_folder",
    "log_run": "platform.tracking",
    "refresh_instance": "data.refresh",
    "run_study": "experiments.study",
    "save_instance": "data.instance_folder",
    "solve": "experiments.solve",
    "synthetic_city": "data.synthetic",
    "tune": "experiments.tune",
    "write_report": "report.html",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
