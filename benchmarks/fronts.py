"""The quality of `lns` fronts on Barcelona, as medians of five seeds. Run `python -m benchmarks.fronts [PART ...]`.

Shifts are 360 minutes at 20 km/h, with 3 minutes a stop and 0.5 a bike. NSGA-II has BB1-MAX and 200 plans, on all
training days. Against it, hypervolumes reach to 1.1 times its longest plan.
"""

import sys
from functools import cache
from statistics import median
from typing import Any

import moocore
import numpy as np
import pandas as pd

from benchmarks.common import DATA, SEEDS, barcelona, show
from dockshift import Run, evaluate, solve, synthetic_city

TRAIN = ["distance_m", "unmet", "unmet_high"]
VALIDATION = ["distance_m", "validation_unmet", "validation_unmet_high"]
REFERENCE = (400_000, 1066.921, 1378.75)
SHIFTS = {"shift_minutes": 360, "speed_kmh": 20, "minutes_per_stop": 3, "minutes_per_bike": 0.5}
KILOMETRES = (25, 50, 100, 150, 200, 250, 300)


@cache
def runs(**settings: Any) -> list[Run]:
    return [solve(barcelona(), seed=seed, tracking=False, **settings) for seed in SEEDS]


def best_within(front: pd.DataFrame, kilometres: float) -> pd.Series:
    """Return the plan that an operator would pick on training days for this distance."""
    return front.loc[front.unmet[front.distance_m <= 1000 * kilometres].idxmin()]


def table(fronts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    rows = {km: pd.DataFrame(best_within(front, km) for front in fronts)[columns].median() for km in KILOMETRES}
    return pd.DataFrame(rows).T.rename_axis("km at most").round(1)


def yardstick() -> None:
    volume = moocore.hypervolume(pd.read_csv(DATA / "barcelona" / "yardstick_front.csv"), ref=REFERENCE)
    for settings, target in (({}, None), ({"seconds": 10}, 1.0)):
        done = runs(**settings)
        print(settings or "default budget", f"{median(run.record['search_seconds'] for run in done):.1f} s")
        shares = [moocore.hypervolume(run.front[TRAIN], ref=REFERENCE) / volume for run in done]
        widest = list(map(widest_hole, done))
        show(f"  hypervolume over the yardstick's (least {min(shares):.3f})", median(shares), least=target)
        show(f"  widest hole, % of the distance range (most {max(widest):.1f})", median(widest), most=3)
    print(
        table([run.front for run in runs(seconds=10)], [*TRAIN[1:], "validation_unmet", "trucks", "stops"]).to_string()
    )


def nsga2() -> None:
    ours = runs(seconds=10)
    for label, theirs in (("paper budget", runs(algorithm="nsga2")), ("10 s", runs(algorithm="nsga2", seconds=10))):
        shortest, least = (median(run.front[name].min() for run in theirs) for name in TRAIN[:2])
        print(f"nsga2, {label}: shortest plan {shortest / 1000:.0f} km, least unmet {least:.1f}")
        for days, columns in (("training", TRAIN), ("validation", VALIDATION)):
            pairs = [[run.front[columns].to_numpy() for run in pair] for pair in zip(ours, theirs, strict=True)]
            unbeaten = [[plan for plan in rival if not (mine <= plan).all(axis=1).any()] for mine, rival in pairs]
            reference = [1.1 * max(rival[:, 0].max() for _, rival in pairs), *ours[0].front[columns[1:]].iloc[0]]
            volumes = [[moocore.hypervolume(front, ref=reference) for front in pair] for pair in pairs]
            print(f"  {days}: plans that lns does not match or beat, by seed: {list(map(len, unbeaten))}")
            if left := [(mine, plan) for (mine, _), plans in zip(pairs, unbeaten, strict=True) for plan in plans]:
                plain = sum((mine[:, :2] <= plan[:2]).all(axis=1).any() for mine, plan in left)
                lead = max(mine[(mine[:, 0] <= plan[0]), 2].min() - plan[2] for mine, plan in left)
                print(f"    {plain} of the {len(left)} lead only in unmet_high, by at most {lead:g}")
            show(f"  {days}: its hypervolume over that of lns in 10 s", median(b / a for a, b in volumes))


def shifts() -> None:
    fronts = [run.front for run in runs(seconds=10, **SHIFTS)]
    print(table(fronts, [*TRAIN[1:], "validation_unmet", "trucks", "stops", "longest_route_minutes"]).to_string())
    show("longest route of any plan, minutes", max(front.longest_route_minutes.max() for front in fronts), most=360)


def holes() -> None:
    crews = SHIFTS | {"trucks": 8, "recourse": "fixed"}
    cases = {"8 trucks, shifts, fixed quantities": runs(**crews)}
    for stations in (2_200, 4_600):
        cases[f"{stations:,} synthetic stations, one seed"] = [solve(synthetic_city(stations), tracking=False)]
    for name, done in cases.items():
        show(f"widest hole, % of the distance range, {name}", max(map(widest_hole, done)), most=3)


def widest_hole(run: Run) -> float:
    return 100 * run.front.distance_m.diff().max() / np.ptp(run.front.distance_m)


def fixed() -> None:
    default = [evaluate(run.instance, run, recourse="fixed").assign(unmet=run.front.unmet) for run in runs(seconds=10)]
    rescored = [evaluate(run.instance, run, recourse="fixed") for run in runs(seconds=10)]
    sources = {
        "default": default,
        "default, picked by its fixed score": rescored,
        "recourse fixed": [run.front for run in runs(seconds=10, recourse="fixed")],
    }
    print(f"Validation unmet with fixed quantities; doing nothing leaves {default[0].validation_unmet[0]:.1f}")
    print(
        pd.DataFrame(
            {name: table(fronts, ["validation_unmet"]).validation_unmet for name, fronts in sources.items()}
        ).to_string()
    )


PARTS = {part.__name__: part for part in (yardstick, nsga2, shifts, holes, fixed)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
