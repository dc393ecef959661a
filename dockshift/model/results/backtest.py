"""The result of a backtest: policies tried night after night on a city's own trips."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dockshift.model.arrays import Floats
from dockshift.model.phrases import counted
from dockshift.model.results.interval import margin_of_error

if TYPE_CHECKING:
    import pandas as pd

POLICIES = ("nothing", "imbalance", "half-full", "riders")  # of a backtest whose moves take no time
NO_TIME_NOTE = "The moves take no time here: all are made at 04:00. Give --policy to drive them among the riders."

_PAIRS = ("policy_a", "fleet_a", "policy_b", "fleet_b", "saved", "saved_low", "saved_high")


class Case(NamedTuple):
    """A policy with a fleet: one row of the summary."""

    policy: str
    fleet: str
    trucks: int

    def rows_of(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """Return its rows of one of a backtest's frames."""
        own = (table["policy"] == self.policy) & (table["trucks"] == self.trucks)
        if "fleet" in table:
            own &= table["fleet"] == self.fleet
        return table[own]

    def lost_in(self, table: "pd.DataFrame") -> Floats:
        """Return the riders turned away in each of its rows."""
        return self.rows_of(table)[["no_bike", "no_dock"]].sum(axis=1).to_numpy(float)


def name_by_size(trucks: int) -> str:
    """Return the name of a fleet that has no other."""
    return counted(trucks, "truck") if trucks else "no trucks"


def cases_in(table: "pd.DataFrame") -> list[Case]:
    """Return the cases of one of a backtest's frames, in its order. Doing nothing is the first."""
    fleets = table["fleet"] if "fleet" in table else map(name_by_size, table["trucks"])
    return list(dict.fromkeys(map(Case, table["policy"], fleets, table["trucks"])))


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """A finished backtest, as `backtest` and `load_backtest` return it. Each frame is the CSV file of the same name.

    Every frame has the columns `policy` and `trucks`, the size of the fleet, which is 0 for doing nothing. If trucks
    kept to time, or two fleets are of one size, it also has `fleet`, the fleet's name.

    Where they are used, `summary`, `nights` and `by_station` also have `weighted_lost`, by the stations' weights, and a
    contract's `minutes`, `breaches` and `penalties`. The first two have the trucks' `cost` and the `net_gain`.

    Attributes:
        folder: The backtest's folder.
        record: The content of `backtest.json`: the instance, the settings, the days and the notes.
        summary: A row per policy and fleet, with means a day. `lost` is the riders turned away, and `saved` how many
            fewer that is than when doing nothing, with a 95% confidence interval from `saved_low` to `saved_high`.
            `saved_share` is that as a fraction. `crew_hours` and `saved_per_crew_hour` need a fleet with a speed.
        nights: A row per `day`: its `trips`, the riders who found `no_bike` or `no_dock`, and the night's `distance_m`
            in metres, `stops`, `bikes_moved` and `crew_minutes`.
        stops: A row per stop: `day`, `truck` and `order` from 1, `station_id`, and the `quantity` of bikes dropped,
            negative for a pickup. If trucks kept to time, `arrival` is the local time, and `day` is that on which
            the shift began.
        by_hour: The riders a day who found `no_bike` or `no_dock`, for each `hour` of the local clock.
        by_station: The same for each `station_id`, with its `name`, and its `lat` and `lon` in degrees.
        playback: The days that the report plays on its map, or None if trucks did not keep to time.
    """

    folder: Path
    record: Mapping[str, Any]
    summary: "pd.DataFrame"
    nights: "pd.DataFrame"
    stops: "pd.DataFrame"
    by_hour: "pd.DataFrame"
    by_station: "pd.DataFrame"
    playback: Mapping[str, Any] | None = None

    @cached_property
    def pairs(self) -> "pd.DataFrame":
        """A row for any two rows of the summary, `policy_a` with `fleet_a` and `policy_b` with `fleet_b`.

        `saved` is how many fewer riders a day the first turns away. Its 95% confidence interval, from `saved_low` to
        `saved_high`, comes from the differences day by day.
        """
        import pandas as pd

        lost = {case: case.lost_in(self.nights) for case in cases_in(self.summary)}
        rows = []
        for earlier, later in combinations(lost, 2):
            savings = lost[earlier] - lost[later]
            saved = savings.mean()
            margin = margin_of_error(savings)
            names = (later.policy, later.fleet, earlier.policy, earlier.fleet)
            rows.append((*names, saved, saved - margin, saved + margin))
        return pd.DataFrame(rows, columns=_PAIRS).round(4)

    def __repr__(self) -> str:
        return f"<Backtest on {self.record['instance']['name']!r}: {self.record['nights']} nights>"


def leading_case(backtest: Backtest) -> Case:
    """Return the case of a headline: the trucks that save most or, if moves take no time, riders with fewest trucks."""
    cases = cases_in(backtest.summary)
    if "policies" not in backtest.record:
        return next(case for case in cases if case.policy == "riders")
    if len(cases) == 1:
        return cases[0]
    return cases[1 + int(backtest.summary["saved"].iloc[1:].argmax())]
