"""The stops as a table: CSV for programs, and a workbook for spreadsheets."""

import csv
import io
import re

from dockshift.report.orders import Orders
from dockshift.report.wording import printable

# What a spreadsheet would run as a formula. A plain number, such as the id -1, is harmless.
_FORMULA = re.compile(r"\s*(?![+-]?[\d.]+$)[=+@-]")


def stops_csv(orders: Orders) -> str:
    """Return `stops.csv`. Text that looks like a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(orders.columns)
    for stop in orders.all_stops():
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in stop.values()
        )
    return text.getvalue()


def stops_workbook(orders: Orders) -> bytes:
    """Return `stops.xlsx`. Its cells have types, so accents, `=1+1` and the id 007 all open as they are."""
    from openpyxl import Workbook

    workbook = Workbook()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "stops", "A2"
    sheet.append(orders.columns)
    for row, stop in enumerate(orders.all_stops(), 2):
        for column, value in enumerate(stop.values(), 1):
            cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
    for heading in sheet[1]:
        sheet.column_dimensions[heading.column_letter].width = 44 if heading.value == "name" else len(heading.value) + 4
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
