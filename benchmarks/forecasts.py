"""The learned forecast beside the usual rate on real cities, and what learning costs.

The model learns anew at each midnight, and is given the day's observed weather. Errors are the Poisson deviance of a
station's hourly departures and returns. Times leave out imports.

The targets for the RMSE at New York's station 426 are those of Gammelli and others' recurrent network.
"""

import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import DATA, show, with_peak_memory
from dockshift import Instance, build_instance, synthetic_city
from dockshift.forecast.learned import Learner
from dockshift.forecast.rates import UsualForecast
from dockshift.model.forecast import HOUR, HourlyRiders, calendar_hours, deviance, flow_hours
from dockshift.model.policy_settings import ForecastSettings


class Trial(NamedTuple):
    timezone: str
    holidays: str
    weather: str
    first_day: date  # that is predicted


TRIALS = {
    "nyc_2018": Trial("America/New_York", "US", "nyc_2018/weather_hourly.csv", date(2018, 11, 1)),
    "oslo_2016": Trial("Europe/Oslo", "NO", "weather/oslo_daily.csv", date(2016, 6, 17)),
    "boston_2016": Trial("America/New_York", "US-MA", "weather/boston_2016_daily.csv", date(2016, 9, 5)),
    "bay_area_2014": Trial("America/Los_Angeles", "US-CA", "bay_area_2014/weather_daily.csv", date(2014, 11, 1)),
}


def files(name: str, folder: Path) -> dict[str, Path]:
    """Return a city's files. The Bay Area is cut down to San Francisco, and New York's counts become trips."""
    found = {
        "stations": DATA / name / "stations.csv",
        "trips": next((DATA / name).glob("trips.*"), folder / "trips.parquet"),
        "weather": DATA / TRIALS[name].weather,
    }
    if name == "bay_area_2014":
        for part in ("stations", "weather"):
            table = pd.read_csv(found[part])
            found[part] = folder / f"{part}.csv"
            table[table["city"] == "San Francisco"].to_csv(found[part], index=False)
    if name == "nyc_2018":
        trips_from(pd.read_parquet(DATA / name / "hourly_counts.parquet")).to_parquet(found["trips"], index=False)
    return found


def trips_from(counts: pd.DataFrame) -> pd.DataFrame:
    """Return a trip for each rider, at a random second of the hour, whose other end is at a station 0 elsewhere."""
    random = np.random.default_rng(0)
    hours = pd.to_datetime(counts["date"]) + pd.to_timedelta(counts["hour"], "h")
    parts = []
    for column, here, there, minutes in (("count_pickup", "start", "end", 10), ("count_return", "end", "start", -10)):
        rows = counts.index.repeat(counts[column])
        times = hours[rows].to_numpy() + random.integers(HOUR, size=len(rows)).astype("timedelta64[s]")
        ends = {f"{here}_time": times, f"{there}_time": times + np.timedelta64(minutes, "m")}
        ids = {f"{here}_station_id": counts["station_id"][rows].to_numpy(), f"{there}_station_id": 0}
        parts.append(pd.DataFrame(ends | ids))
    return pd.concat(parts, ignore_index=True).reset_index(names="ride_id")


def built(name: str) -> tuple[Instance, float]:
    """Return a city with its weather, and the CPU seconds of its build."""
    with tempfile.TemporaryDirectory() as folder:
        given = files(name, Path(folder))
        depot = tuple(pd.read_csv(given["stations"]).filter(regex="^(lat|lon)").median())
        started = time.process_time()
        city = build_instance(**given, depot=depot, timezone=TRIALS[name].timezone, name=name)
        return city, time.process_time() - started


class ByHour:
    """Riders of some hours, by when those start."""

    def __init__(self, city: Instance) -> None:
        self._timezone = city.flows.timezone
        self._unknown = np.full((2, len(city.stations)), np.nan)
        self._riders = {}

    def add(self, day: date, by_slot: np.ndarray) -> None:
        by_hour = by_slot.reshape(*self._unknown.shape, 24, -1).sum(axis=-1)
        self._riders.update(zip(flow_hours(day, self._timezone), np.moveaxis(by_hour, -1, 0), strict=True))

    def __getitem__(self, starts: np.ndarray) -> np.ndarray:
        return np.dstack([self._riders.get(start, self._unknown) for start in starts])


def scores(name: str, city: Instance) -> None:
    """Learn anew at each midnight, and predict that date: at once, and each hour from the counts before it."""
    trial = TRIALS[name]
    flows = city.flows
    seen = ByHour(city)
    usual = ByHour(city)
    days = list(map(date.fromisoformat, flows.days))
    for row, day in enumerate(days):
        if day >= trial.first_day - timedelta(1):
            seen.add(day, np.where(flows.level_changes.known[row, :, None], flows.counts(row), np.nan))
            rates = UsualForecast(flows.before(day), flows.ids, ForecastSettings(holidays=trial.holidays))(day)
            usual.add(day, np.array(rates))
    hours = []
    day_ahead = []
    hour_ahead = []
    covered = []
    for day in (day for day in days if day >= trial.first_day):
        starts = calendar_hours(day, trial.timezone)
        learner = Learner(city, starts[0], trial.holidays)
        forecast = learner.forecast(starts)
        hours.extend(starts)
        day_ahead.append(np.array([forecast.departures.mean, forecast.returns.mean]))
        for expected, totals in zip((forecast.departures, forecast.returns), seen[starts].sum(axis=-1), strict=True):
            covered.extend(((expected.total_low <= totals) & (totals <= expected.total_high))[~np.isnan(totals)])
        for start in starts:
            last = start + HOUR * np.arange(-24, 0)
            hour_ahead.append(np.array(learner.expect(np.array([start]), HourlyRiders(last, *seen[last]))[1:]))

    counts = seen[hours]
    is_nyc = name == "nyc_2018"
    plain = deviance(counts, usual[hours])
    show(f"{name}, deviance of the usual rate", plain)
    show(f"{name}, a day ahead", deviance(counts, np.dstack(day_ahead)), most=2.35 if is_nyc else 1.02 * plain)
    show(f"{name}, an hour ahead", deviance(counts, np.dstack(hour_ahead)), most=1.62 if is_nyc else None)
    show(f"{name}, daily totals within their ranges", np.mean(covered), least=0.75)
    show(f"{name}, the same", np.mean(covered), most=0.88)
    if is_nyc:
        errors = (counts - np.dstack(hour_ahead))[:, city.stations.ids.index("426")]
        for side, error, most in zip(("departures", "returns"), errors, (3.66, 3.57), strict=True):
            show(f"{name}, RMSE of {side} at station 426, an hour ahead", np.sqrt(np.nanmean(error**2)), most=most)


def learning_seconds(city: Instance, holidays: str | None = None) -> float:
    """Return the CPU seconds to learn from all of a city's days, and to forecast its last."""
    starts = calendar_hours(date.fromisoformat(city.flows.days[-1]), city.flows.timezone)
    started = time.process_time()
    Learner(city, starts[0], holidays).forecast(starts)
    return time.process_time() - started


def accuracy() -> None:
    started = time.process_time()
    import sklearn.linear_model  # noqa: F401

    show("Seconds to import scikit-learn", time.process_time() - started)
    for name, trial in TRIALS.items():
        city, seconds = built(name)
        show(f"{name}, seconds to learn, without imports", learning_seconds(city, trial.holidays), most=seconds)
        scores(name, city)


def large_city_seconds() -> float:
    city = synthetic_city(2226)
    city.flows.level_changes  # noqa: B018 (making up its riders is no part of learning)
    return learning_seconds(city)


def size() -> None:
    seconds, gigabytes = with_peak_memory(large_city_seconds)
    show("2,226 stations, seconds", seconds)
    show("2,226 stations, GB", gigabytes, most=2)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("accuracy", "size"):
        {"accuracy": accuracy, "size": size}[part]()
