"""What the learned forecast does to `tonight`'s promises, to riders saved and to crew hours, in San Francisco.

python -m benchmarks.promises [tonight] [lookahead] [--nights N] [--min-truck-saving RIDERS]

The days are November and December 2014, with California's holidays and the observed daily weather. Each night `tonight`
plans from the replay's levels, and its moves are made at 04:00. Its error is the saving that it promised, less that of
replaying the day with those moves and without.
"""

import argparse
import tempfile
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import dockshift
from benchmarks.common import DATA, show
from benchmarks.riders import CREWS
from dockshift import Instance
from dockshift.jobs.replay_inputs import trips_of
from dockshift.model.arrays import Ints
from dockshift.model.city.flows import Trips, day_start
from dockshift.model.results.interval import margin_of_error
from dockshift.simulation.replay import Events, Replay

SOURCE = DATA / "bay_area_2014"
TOWN = "San Francisco"
ZONE = "America/Los_Angeles"
HOLIDAYS = "US-CA"
FIRST_DAY = date(2014, 11, 1)
NIGHTS = 61
FORECASTS = ("usual", "learned")


class Night(NamedTuple):
    """Riders, but for the hours."""

    promised: float
    saved: int  # against staying at home on this night alone, which is what `tonight` promises
    lost: int
    crew_hours: float


def city(folder: Path) -> Instance:
    """Build the town with its observed weather, and with its depot at the stations' median position."""
    for name in ("stations.csv", "weather_daily.csv"):
        table = pd.read_csv(SOURCE / name)
        table[table["city"] == TOWN].drop(columns="city").to_csv(folder / name, index=False)
    return dockshift.build_instance(
        stations=folder / "stations.csv",
        trips=SOURCE / "trips.parquet",
        weather=folder / "weather_daily.csv",
        depot=tuple(pd.read_csv(folder / "stations.csv")[["lat", "lon"]].median()),
        timezone=ZONE,
        name=TOWN,
    )


def played(instance: Instance, levels: Ints, trips: Trips, day: date) -> Replay:
    """Play the trips that start on a day."""
    since = day_start(day, ZONE)
    today = trips.start < day_start(day + timedelta(1), ZONE)
    replay = Replay(instance.stations, levels, Events.of(Trips(*(column[today] for column in trips)), since))
    replay.play_through(np.inf)
    return replay


def nights_of(instance: Instance, trips: Trips, days: list[date], folder: Path, **settings: object) -> pd.DataFrame:
    """Run `tonight` on the levels that each day leaves, and make its moves at 04:00."""
    stations = instance.stations
    status = folder / "status.csv"
    levels = stations.capacity // 2
    nights = []
    for day in days:
        pd.DataFrame({"station_id": stations.ids, "bikes": levels}).to_csv(status, index=False)
        options = {"date": day, "holidays": HOLIDAYS, "workers": 1, "tracking": False, **settings}
        run = dockshift.tonight(instance, status, out=folder / "night", allow_stale=True, **options, **CREWS)
        stops = pd.read_csv(folder / "night" / "stops.csv", dtype={"station_id": str})
        moved = levels + stops.groupby("station_id")["quantity"].sum().reindex(stations.ids, fill_value=0).to_numpy(int)
        idle = played(instance, levels, trips, day)
        replay = played(instance, moved, trips, day)
        said = run.record["tonight"]
        lost = int(replay.lost.sum())
        nights.append(Night(said["riders_saved"], int(idle.lost.sum()) - lost, lost, said["crew_hours"]))
        levels = replay.levels
    return pd.DataFrame(nights, index=days)


def tonight(instance: Instance, nights: int, folder: Path, least: float | None) -> None:
    days = [FIRST_DAY + timedelta(later) for later in range(nights)]
    trips, _ = trips_of(instance, SOURCE / "trips.parquet", days)
    never = Replay(instance.stations, instance.stations.capacity // 2, Events.of(trips, day_start(days[0], ZONE)))
    never.play_through(np.inf)
    idle = never.lost.sum() / nights
    show("Riders turned away a day, with no trucks", idle)
    tables = {
        forecast: nights_of(instance, trips, days, folder, forecast=forecast, min_truck_saving=least)
        for forecast in FORECASTS
    }
    errors = {forecast: (table["promised"] - table["saved"]).abs() for forecast, table in tables.items()}
    print(pd.concat(tables, axis=1).round(1).to_string())
    for forecast, table in tables.items():
        show(f"{forecast}, riders promised a night", table["promised"].mean())
        show(f"{forecast}, riders that a night's moves saved", table["saved"].mean())
        show(f"{forecast}, mean absolute error", errors[forecast].mean())
        show(f"{forecast}, root mean square error", (errors[forecast] ** 2).mean() ** 0.5)
        show(
            f"{forecast}, riders saved a day, against no trucks at all",
            idle - table["lost"].mean(),
        )
        show(f"{forecast}, crew hours a night", table["crew_hours"].mean())
        show(f"{forecast}, nights with every crew at home", (table["crew_hours"] == 0).sum())
    gains = (tables["usual"]["lost"] - tables["learned"]["lost"]).to_numpy(float)
    print(f"learned saves {gains.mean():.1f} more riders a day, give or take {margin_of_error(gains):.1f}")
    show("The share by which the error is smaller", 1 - errors["learned"].mean() / errors["usual"].mean(), least=0.25)


def lookahead(instance: Instance, nights: int, folder: Path) -> None:
    crews = [CREWS | {"name": start, "start_time": start, "count": 1} for start in ("07:00", "13:00")]
    fleet = {"trucks": [{name: value for name, value in crew.items() if name != "trucks"} for crew in crews]}
    lost = {}
    for forecast in FORECASTS:
        result = dockshift.backtest(
            instance,
            out=folder / forecast,
            policy="lookahead",
            forecast=forecast,
            holidays=HOLIDAYS,
            trips=SOURCE / "trips.parquet",
            first_day=FIRST_DAY,
            nights=nights,
            fleet=fleet,
            workers=1,
            tracking=False,
        )
        row = result.summary.iloc[-1]
        show(f"lookahead, {forecast}, riders saved a day", row["saved"])
        show(f"lookahead, {forecast}, crew hours a day", row["crew_hours"])
        lost[forecast] = result.nights.query("trucks > 0")[["no_bike", "no_dock"]].sum(axis=1).to_numpy(float)
    gains = lost["usual"] - lost["learned"]
    print(f"learned saves {gains.mean():.1f} more riders a day, give or take {margin_of_error(gains):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["tonight", "lookahead"])
    parser.add_argument("--nights", type=int, default=NIGHTS)
    parser.add_argument("--min-truck-saving", type=float)
    arguments = parser.parse_args()
    parts = {"tonight": partial(tonight, least=arguments.min_truck_saving), "lookahead": lookahead}
    with tempfile.TemporaryDirectory() as folder:
        instance = city(Path(folder))
        for part in arguments.parts:
            parts[part](instance, arguments.nights, Path(folder))


if __name__ == "__main__":
    main()
