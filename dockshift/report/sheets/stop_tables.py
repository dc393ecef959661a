"""The stops as a table: CSV for programs, and a workbook for spreadsheets."""

import csv
import io

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.routes.itinerary import Itinerary
from dockshift.report.common.wording import printable
from dockshift.tables.writer import guarded


def stop_columns(schedule: BaseSchedule) -> list[str]:
    """Return the columns of `stops.csv`."""
    columns = ["truck", "order", "station_id", "name", "quantity", "load_after", "distance_m"]
    if schedule.instance.fleet.speed_kmh is not None:
        columns.append("arrival_minutes")
    if schedule.has_clock:
        columns.append("arrival_time")
    columns += ["truck_name", "leave_at", "broken"]
    if _day(schedule):
        columns.append("date")
    return columns


def _day(schedule: BaseSchedule) -> str:
    """Return the day that the stops are for, if any. A night that was stored without it keeps its own columns."""
    run = schedule.run
    if "tonight" in run.record:
        return str(run.record["tonight"].get("day", ""))
    return str(run.settings.get("date") or "")


def stop_rows(schedule: BaseSchedule, itinerary: Itinerary) -> list[dict[str, str | float]]:
    """Return a truck's rows of `stops.csv`."""
    stations = schedule.instance.stations
    columns = stop_columns(schedule)
    rows = []
    kind = schedule.kind(itinerary)
    levels = schedule.levels(itinerary)
    for position in range(len(itinerary.stops)):
        stop = itinerary.stops[position]
        minutes = round(float(stop.minutes), 2)
        arrival = schedule.time_after(itinerary, minutes)
        cells: dict[str, str | float] = {
            "truck": itinerary.truck,
            "order": position + 1,
            "station_id": stations.ids[stop.station],
            "name": stations.names[stop.station],
            "quantity": int(stop.quantity),
            "load_after": int(stop.load_after),
            "distance_m": round(float(stop.metres), 1),
            "arrival_minutes": minutes,
            "arrival_time": "" if arrival is None else f"{arrival:%H:%M}",
            "truck_name": kind.name,
            "leave_at": int(levels[position]),
            "broken": int(stop.broken),
            "date": _day(schedule),
        }
        rows.append({column: cells[column] for column in columns})
    return rows


def all_stop_rows(schedule: BaseSchedule) -> list[dict[str, str | float]]:
    """Return every row of `stops.csv`."""
    return [row for itinerary in schedule.itineraries for row in stop_rows(schedule, itinerary)]


def stops_csv(schedule: BaseSchedule) -> str:
    """Return `stops.csv`. Text that looks like a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(stop_columns(schedule))
    for stop in all_stop_rows(schedule):
        writer.writerow(guarded(cell) if isinstance(cell, str) else cell for cell in stop.values())
    return text.getvalue()


def stops_workbook(schedule: BaseSchedule) -> bytes:
    """Return `stops.xlsx`. Its cells have types, so accents, `=1+1` and the id 007 all open as they are."""
    from openpyxl import Workbook

    workbook = Workbook()
    sheet = workbook.active
    sheet.title = "stops"
    sheet.freeze_panes = "A2"
    sheet.append(stop_columns(schedule))
    for row, stop in enumerate(all_stop_rows(schedule), 2):
        for column, value in enumerate(stop.values(), 1):
            if isinstance(value, str):
                cell = sheet.cell(row, column, printable(value))
                cell.data_type = "s"
                cell.number_format = "@"
            else:
                sheet.cell(row, column, value)
    for heading in sheet[1]:
        width = 44 if heading.value == "name" else max(len(heading.value) + 4, 12)
        sheet.column_dimensions[heading.column_letter].width = width
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
