"""The result of a study: variants by seeds, compared."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dockshift.model.errors import InputError
from dockshift.model.results.replays import ReplayIndicators, of_policies, replay_indicator_names

if TYPE_CHECKING:
    import pandas as pd

INDICATORS = ("rhv", "igd_plus", "gd_plus", "spread", "nds")
COST = "cost_m"  # the one indicator of runs that seek one plan
OF_COSTS = {"compares": "costs"}  # in the record of their study
LOWER_IS_BETTER = frozenset({"igd_plus", "gd_plus", "lost", "penalties", COST})
VALIDATION = "validation_"  # before an indicator's name: the same, on validation days
DAYS = {"": "train", VALIDATION: "validation"}  # what a record calls the days behind each prefix
GIVEN = "given"  # in place of an algorithm: the plans came from another program


class IndicatorSet(NamedTuple):
    """What a kind of study measures."""

    names: tuple[str, ...]
    ranked: tuple[str, ...]  # by these, variants are ranked across instances

    @property
    def lead(self) -> str:
        """The indicator that decides which variant is best."""
        return self.names[0]

    @property
    def ascending(self) -> bool:
        """Whether the best variant has the least of the leading indicator."""
        return self.lead in LOWER_IS_BETTER


OF_FRONTS = IndicatorSet(INDICATORS, ranked=("rhv", "igd_plus", "gd_plus"))
OF_REPLAYS = IndicatorSet(ReplayIndicators._fields, ranked=("saved_share",))


def of_costs(record: Mapping[str, object]) -> bool:
    """Tell whether a study compares its runs by their costs."""
    return OF_COSTS.items() <= record.items()


def indicators_of(record: Mapping[str, object]) -> IndicatorSet:
    """Return what the study with this record measures."""
    if of_costs(record):
        return IndicatorSet((COST,), ranked=(COST,))
    if of_policies(record):
        names = replay_indicator_names(record)
        return IndicatorSet(names, ranked=names[:1])
    return OF_FRONTS


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A finished study, as `run_study` and `load_study` return it. Each frame is the CSV file of the same name.

    Fronts are judged by five indicators, with each objective scaled from 0 to 1 over all runs, so none has a unit.
    The reference front is the non-dominated plans of all runs. `rhv` is a front's hypervolume as a share of the
    reference front's, and higher is better. `igd_plus` is the mean distance from the reference front to the front and
    `gd_plus` the reverse, and lower is better. `spread` is the plans' mean distance from their centroid, and `nds` is
    their number.

    A study of policies has no fronts, so `pooled` and the frames of fronts have no rows. Its indicators are
    `saved_share`, of the riders who are lost with no trucks, and the riders `saved` and `lost`, `crew_hours` and
    `distance_m`, which are means a day. A `contract` adds `penalties` and `penalties_avoided`, and a `rider_value`
    adds `cost` and `net_gain`. Nor has a study with a `price` any fronts. Its indicator is `cost_m`, which
    also leads a study with `max_unmet = 0`.

    Attributes:
        folder: The study's folder. `load_run(study.run_folder(variant, seed))` gives one of its runs.
        record: The content of `study.json`: name, instance, seeds, each variant's settings, alpha, notes, failures.
        indicators: A row per run: variant, seed, rhv, igd_plus, gd_plus, spread, nds, and the five again with
            `validation_` before them if there are validation days.
        summary: A row per indicator and variant: indicator, variant, runs, min, median, iqr, max.
        pooled: A row per variant, for its seeds' fronts pooled: the indicators, and its `contribution` of points to
            the reference front.
        tests: A row per indicator and pair of variants: indicator, variant_a, variant_b, pairs, statistic, p_value,
            p_adjusted, effect (positive if a is higher), significant.
        reference_front: A row per plan of the reference front: variant, seed, plan, and distance_m, unmet and
            unmet_high in the units of `Run.front`. Any other objectives of the study follow.
        variant_fronts: Each variant's pooled front, with the same columns.
        validation_reference_front: As `reference_front`, on validation days. Without them it has no rows.
        instances: In a study of several instances, each one's own `Study`, by name. The frames above then hold the
            rows of them all, with `instance` first. With one instance this is empty, and the frames below are None.
        ranks: A row per indicator and variant: indicator, variant, mean_rank (over the instances; 1 is best).
        friedman: A row per indicator: indicator, instances, statistic, p_value, critical_difference.
        rank_tests: A row per indicator and pair of variants: indicator, variant_a, variant_b, difference (of mean
            ranks; negative if a is better), p_value, p_adjusted (by Holm's method), significant.
        gaps: With `best_known`, a row per variant: variant, best_known, runs, no_plan, proven, best, mean, best_gap
            and mean_gap (in percent), seconds, lower_bound. Otherwise None.
    """

    folder: Path
    record: Mapping[str, Any]
    indicators: "pd.DataFrame"
    summary: "pd.DataFrame"
    pooled: "pd.DataFrame"
    tests: "pd.DataFrame"
    reference_front: "pd.DataFrame"
    variant_fronts: "pd.DataFrame"
    validation_reference_front: "pd.DataFrame"
    instances: Mapping[str, "Study"] = field(default_factory=dict)
    ranks: "pd.DataFrame | None" = None
    friedman: "pd.DataFrame | None" = None
    rank_tests: "pd.DataFrame | None" = None
    gaps: "pd.DataFrame | None" = None

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.variants)} variants, {len(self.seeds)} seeds>"

    @property
    def name(self) -> str:
        """The study's name."""
        return str(self.record["name"])

    @property
    def variants(self) -> tuple[str, ...]:
        """The variants' names, in the order given."""
        return tuple(self.record["variants"])

    @property
    def seeds(self) -> tuple[int, ...]:
        """The seeds that each variant ran with."""
        return tuple(self.record["seeds"])

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The variant, seed, error and details of each run that failed. The tables leave these runs out."""
        return list(self.record["failures"])

    @property
    def effort(self) -> "pd.DataFrame":
        """The median seconds and evaluations of each variant that searched, by instance if there are several.

        A policy has seconds, and no evaluations.
        """
        import pandas as pd

        columns = ["variant", "seconds", "evaluations"]
        if self.instances:
            columns.insert(0, "instance")
        return pd.DataFrame(self.record.get("effort", []), columns=columns)

    def run_folder(self, variant: str, seed: int) -> Path:
        """Return the folder of one run, which `load_run` opens. A policy's holds only `replay.json`.

        Args:
            variant: One of `variants`.
            seed: One of `seeds`.

        Raises:
            InputError: If the study has several instances. Ask one of `instances` instead.
        """
        if self.instances:
            first = next(iter(self.instances))
            raise InputError(f"Choose one of the study's instances first: study.instances[{first!r}].run_folder(...).")
        return run_folder(self.folder, variant, seed)


def run_folder(study_folder: Path, variant: str, seed: int) -> Path:
    """Return where a study keeps one run."""
    return study_folder / "runs" / variant / str(seed)


def part_folder(study_folder: Path, instance: str) -> Path:
    """Return where a study of several instances keeps the study of one. A name that is altered gains a hash."""
    plain = re.sub(r"[^\w-]+", "-", instance).strip("-")[:48]
    name = plain or "instance"
    if plain != instance:
        name += "-" + hashlib.sha256(instance.encode()).hexdigest()[:6]
    return study_folder / "studies" / name
