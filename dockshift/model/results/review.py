"""The result of a review: what a status history shows of some days."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Review:
    """What `review` returns. Each frame is the CSV file of the same name.

    All figures are within the hours, and what is not known is NaN. `no_bike` and `no_dock` are estimates of the riders
    who found none, and `riders_turned_away` is their sum. `breaches` and `penalty` are there only with a contract.

    Attributes:
        folder: The review's folder.
        record: The content of `review.json`: the `instance`, `timezone`, `hours`, `period`, the period `before`, the
            `totals` a day, their `change`, the `contract`, what became of the `night`, an estimate of the
            `bikes_moved` a day by trucks, the `unknown_stations` and the `notes`.
        stations: A row per `station_id`, the worst first, with its `name`, `lat`, `lon` and `capacity`.
            `minutes_empty`, `minutes_full` and the riders are means over its `days_observed`, those on which it was
            seen in service. `breaches` and `penalty` are means over the days on which any station was.
            `minutes_out_of_service` and `minutes_no_readings` are means over all days, and `observed_share` is the
            share of the time that is left. `longest_spell_minutes` has a `longest_spell_kind` and a local
            `longest_spell_start`. `change_minutes_empty` and `change_minutes_full` are from the period before, in the
            hours that both observed.
        by_hour: A row per `station_id` and `hour` of the local clock, with the four kinds of minutes a day.
        by_day: A row per `day`, with the sums over all stations.
        stops: With a night, a row per stop of its plan, and what became of it. Otherwise None.
        docks: A row per station, with the riders that more docks would save, or None if no rates could be learnt.
    """

    folder: Path
    record: dict[str, Any]
    stations: "pd.DataFrame"
    by_hour: "pd.DataFrame"
    by_day: "pd.DataFrame"
    stops: "pd.DataFrame | None" = None
    docks: "pd.DataFrame | None" = None

    def __repr__(self) -> str:
        period = self.record["period"]
        return f"<Review of {self.record['instance']}, {period['first_day']} to {period['last_day']}>"
