"""The result of a backtest: policies tried night after night on a city's own trips."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

POLICIES = ("nothing", "imbalance", "half-full", "riders")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """A finished backtest, as `backtest` and `load_backtest` return it. Each frame is the CSV file of the same name.

    Every frame has the columns `policy` and `trucks`, the size of the fleet, which is 0 for doing nothing.

    Attributes:
        folder: The backtest's folder.
        record: The content of `backtest.json`: the instance, the settings, the days and the notes.
        summary: A row per policy and fleet, with means a day. `lost` is the riders turned away, and `saved` how many
            fewer that is than when doing nothing, with a 95% confidence interval from `saved_low` to `saved_high`.
            `saved_share` is that as a fraction. `crew_hours` and `saved_per_crew_hour` need a fleet with a speed.
        nights: A row per `day`: its `trips`, the riders who found `no_bike` or `no_dock`, and the night's `distance_m`
            in metres, `stops`, `bikes_moved` and `crew_minutes`.
        stops: A row per stop: `day`, `truck` and `order` from 1, `station_id`, and the `quantity` of bikes dropped,
            negative for a pickup.
        by_hour: The riders a day who found `no_bike` or `no_dock`, for each `hour` of the local clock.
        by_station: The same for each `station_id`, with its `name`, and its `lat` and `lon` in degrees.
    """

    folder: Path
    record: Mapping[str, Any]
    summary: "pd.DataFrame"
    nights: "pd.DataFrame"
    stops: "pd.DataFrame"
    by_hour: "pd.DataFrame"
    by_station: "pd.DataFrame"

    def __repr__(self) -> str:
        return f"<Backtest on {self.record['instance']['name']!r}: {self.record['nights']} nights>"
