"""A forecast as a table: a row for each hour and station, or for each station's whole day."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.forecast import DayForecast
from dockshift.report.common.wording import printable
from dockshift.tables.writer import write_table

if TYPE_CHECKING:
    from pandas import DataFrame

_DECIMALS = 4


def forecast_frame(forecast: DayForecast, *, daily: bool) -> "DataFrame":
    """Return the rows, hour by hour. A daily row has the time of its first hour."""
    import pandas as pd

    starts = forecast.starts[:1] if daily else forecast.starts
    means = {}
    ranges = {}
    for name, riders in (("departures", forecast.departures), ("returns", forecast.returns)):
        means[name] = riders.mean.sum(axis=1) if daily else riders.mean
        ranges[f"{name}_low"] = riders.total_low if daily else riders.low
        ranges[f"{name}_high"] = riders.total_high if daily else riders.high
    times = pd.DatetimeIndex([datetime.fromtimestamp(start, ZoneInfo(forecast.timezone)) for start in starts])
    numbers = {name: values.T.ravel().astype(float).round(_DECIMALS) for name, values in (means | ranges).items()}
    return pd.DataFrame({"time": times.repeat(len(forecast.ids)), "station_id": forecast.ids * len(starts), **numbers})


def write_csv(path: Path, frame: "DataFrame") -> None:
    """Write the rows. Text that looks like a formula gets a leading apostrophe."""
    numbers = [np.ascontiguousarray(frame[name]) for name in frame.columns[2:]]
    write_table(path, list(frame.columns), [_times(frame), frame["station_id"].tolist(), *numbers])


def write_workbook(path: Path, frame: "DataFrame") -> None:
    """Write the rows in cells that have types, so that `=1+1` and the id 007 open as they are."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("forecast")
    sheet.freeze_panes = "A2"
    for letter, name in zip("ABCDEFGH", frame.columns, strict=True):
        sheet.column_dimensions[letter].width = 26 if name == "time" else 17
    sheet.append(list(frame.columns))
    for time, (_, station, *numbers) in zip(_times(frame), frame.itertuples(index=False), strict=True):
        cell = WriteOnlyCell(sheet, printable(station))
        cell.data_type = "s"
        cell.number_format = "@"
        sheet.append([time, cell, *numbers])
    workbook.save(path)


def _times(frame: "DataFrame") -> list[str]:
    """Return the local times with their offsets, which tell the two hours apart when the clocks go back."""
    rows, times = frame["time"].factorize()
    texts = [time.isoformat() for time in times]
    return [texts[row] for row in rows]
