"""The result of a study: variants by seeds, compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

INDICATORS = ("rhv", "igd_plus", "gd_plus", "spread", "nds")
LOWER_IS_BETTER = frozenset({"igd_plus", "gd_plus"})
VALIDATION = "validation_"  # before an indicator's name: the same, on validation days


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A finished study, as `run_study` and `load_study` return it. Each frame is the CSV file of the same name.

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
        reference_front: The non-dominated plans of all runs: variant, seed, plan, distance_m, unmet, unmet_high.
        variant_fronts: Each variant's pooled front, with the same columns.
        validation_reference_front: As `reference_front`, on validation days. Without them it has no rows.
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
        """The seeds."""
        return tuple(self.record["seeds"])

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The variant, seed, error and details of each run that failed. The tables leave these runs out."""
        return list(self.record["failures"])

    def run_folder(self, variant: str, seed: int) -> Path:
        """Return the folder of one run."""
        return run_folder(self.folder, variant, seed)


def run_folder(study_folder: Path, variant: str, seed: int) -> Path:
    """Return where a study keeps one run."""
    return study_folder / "runs" / variant / str(seed)
