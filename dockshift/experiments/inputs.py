"""What users may pass for an instance or for plans."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from dockshift.data.instance_folder import load_instance
from dockshift.data.plans_file import read_plans
from dockshift.data.synthetic import synthetic_city
from dockshift.model.instance import Instance
from dockshift.model.plan import Plan
from dockshift.model.run import Run

PathLike: TypeAlias = str | os.PathLike[str]
PlanSource: TypeAlias = PathLike | Run | Sequence[Plan]


def instance_from(source: Instance | PathLike | None) -> Instance:
    """Return the instance itself, the one in a folder, or the synthetic city."""
    if source is None:
        return synthetic_city()
    return source if isinstance(source, Instance) else load_instance(source)


def plans_from(source: PlanSource) -> dict[int, Plan]:
    """Return, by number, the plans of a run, a run folder, a plans file or a list."""
    if isinstance(source, str | os.PathLike):
        return read_plans(Path(source))
    return dict(enumerate(source.plans if isinstance(source, Run) else source))
