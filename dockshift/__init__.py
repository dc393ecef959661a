"""Robust bike-share rebalancing: the trade-off between distance driven and demand left unmet.

Only the names listed here are public. Each is imported when first used, so importing the package is instant.
"""

from importlib import import_module
from typing import Any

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
    "refresh_instance": "data.build",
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
