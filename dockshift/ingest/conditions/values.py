"""A weather table's numbers, and the units that they are in.

Units come from titles, a row of units, or remarks above the header. Failing those, a temperature has the one scale that
suits the latitude and season, or else the scale that its title had in the instance's weather.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dockshift.ingest.conditions.climate import is_credible
from dockshift.ingest.conditions.download import Download
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.publishers import SYSTEMS, UNKNOWN
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.ingest.conditions.titles import ROLES, titles_by_role, unit_in
from dockshift.model.arrays import Floats
from dockshift.model.errors import InputError
from dockshift.tables.table import MISSING

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(\D*)")
_GAPS = MISSING | {"m", "*", "<na>", "--", "---"}
_GAP_NUMBERS = (-9999, -9999.9, -999, -999.9, -99.9, 99.99, 999.9, 9999, 9999.9)
_TRACES = ("t", "ts", "tr", "trace")
_TEMPERATURES = ("temperature", "max", "min")
_SHARES = ("precipitation_chance", "humidity")
_SCALE_BY_RAIN = {"mm": "°C", "in": "°F"}
_SCALE_BY_SYSTEM = {"metric": "°C", "us": "°F", "imperial": "°F", "standard": "°F", "tenths": "0.1 °C"}


class Measured(NamedTuple):
    """A column's numbers as written, and their unit if that is known."""

    role: str
    title: str
    numbers: Floats
    unit: str | None

    @property
    def metric(self) -> Floats:
        """The numbers in metric units."""
        unit = ROLES[self.role].units[str(self.unit)]
        return unit.factor * (self.numbers - unit.zero)

    @property
    def impossible(self) -> list[int]:
        """The rows whose values no weather has."""
        role = ROLES[self.role]
        return [int(row) for row in np.flatnonzero((self.metric < role.least) | (self.metric > role.most))]


def read_values(download: Download, seconds: Floats, locale: Locale, habits: Mapping[str, str]) -> list[Measured]:
    """Return the columns of weather. Only a minor one may be without a unit, and is then of no use.

    `habits` has the units that the instance's own weather had, by title.
    """
    sheet = download.sheet
    columns = [_measured(download, role, title) for role, title in titles_by_role(sheet).items()]
    columns = [column for column in columns if np.isfinite(column.numbers).any()]
    scale = _scale(download, columns, seconds, locale, habits)
    if any(habits.get(column.title) != scale for column in columns if column.role in _TEMPERATURES):
        habits = {title: unit for title, unit in habits.items() if unit in ("%", "fraction")}  # the others may differ
    settled = []
    for column in columns:
        unit = column.unit or _implied_unit(download, column, scale, habits)
        settled.append(column._replace(unit=unit))
        if unit and (rows := settled[-1].impossible):
            raise sheet.bad_cell(
                column.title, rows[0], f"is impossible in {unit}. Empty the cell, or correct the unit."
            )
    return settled


def _measured(download: Download, role: str, title: str) -> Measured:
    """Read a column, with any unit that its title, its cells, the user or the lines above the table name."""
    sheet = download.sheet
    cells = sheet.columns[title]
    numbers = {}
    in_cells = set()
    for cell in dict.fromkeys(cells):
        match = _NUMBER.fullmatch(cell.replace("\u2212", "-"))
        if cell.lower() in _GAPS:
            numbers[cell] = np.nan
        elif cell.lower() in _TRACES and role in ("precipitation", "snow"):
            numbers[cell] = 0.0
        elif match and (match[2] in ("", "s", "*") or unit_in(match[2], role)):  # NOAA marks doubtful values
            number = float(match[1].replace(",", "."))
            numbers[cell] = np.nan if number in _GAP_NUMBERS else number
            in_cells.add(unit_in(match[2], role))
        elif title.lower() in ("rain", "snow") and cell.lower() in ("yes", "no", "true", "false"):
            numbers[cell] = np.nan
        else:
            raise sheet.bad_cell(title, cells.index(cell), "is not a number. Correct it, or empty the cell.")
    in_cells.discard(None)
    if len(in_cells) > 1:
        raise InputError(f"{sheet.file.path}: {title} has values in several units. Convert them to one.")
    unit = unit_in(title, role) or next(iter(in_cells), None) or _hinted_unit(sheet, role)
    unit = unit or _remarked_unit(download, role, title)
    return Measured(role, title, np.array([numbers[cell] for cell in cells]), unit)


def _hinted_unit(sheet: Sheet, role: str) -> str | None:
    hints = sheet.file.hints.get("units", "").split("+")
    for hint in filter(None, hints):
        if hint.lower() not in _SCALE_BY_SYSTEM and not any(unit_in(hint, known) for known in ROLES):
            raise InputError(f"Unknown units {hint!r}. Give metric, us or tenths, or units such as F+mm+km/h.")
    return next(filter(None, (unit_in(hint, role) for hint in hints)), None)


def _remarked_unit(download: Download, role: str, title: str) -> str | None:
    """Return the unit in a remark such as "Temperatures in °F", unless the user has named a system."""
    subject = "temp" if role in _TEMPERATURES else role[: len("precip")]
    for remark in re.split(r"[\n;,](?!\d)", download.remarks):
        is_about = re.search(rf"(?i)\b({subject}|{re.escape(title)}\b)", remark)
        unit = unit_in(re.sub(r"(?i)\bin\b(?=\s+\S)", "", remark), role)
        if is_about and unit and not _hinted_scale(download.sheet):
            return unit
    return None


def _hinted_scale(sheet: Sheet) -> str | None:
    hints = sheet.file.hints.get("units", "").lower().split("+")
    return next((_SCALE_BY_SYSTEM[hint] for hint in hints if hint in _SCALE_BY_SYSTEM), None)


def _scale(
    download: Download, columns: list[Measured], seconds: Floats, locale: Locale, habits: Mapping[str, str]
) -> str | None:
    """Return the scale of temperature, which tells the system of units. Without temperatures, it may be unknown."""
    sheet = download.sheet
    temperatures = [column for column in columns if column.role in _TEMPERATURES]
    remarked = re.search(rf"(?i)\bunits?\W+({'|'.join(_SCALE_BY_SYSTEM)})\b", download.remarks)
    named = [
        _hinted_scale(sheet),
        *(column.unit for column in temperatures),
        remarked and _SCALE_BY_SYSTEM[remarked[1].lower()],
    ]
    if scale := next(filter(None, named), None):
        return scale
    scales = list(download.publisher.systems)
    if len(scales) == 1:
        return scales[0]
    if not temperatures:
        return None
    if any(re.search("[.,]", cell) for column in columns for cell in sheet.columns[column.title]):
        scales = [scale for scale in scales if scale != "0.1 °C"]
    scales = [scale for scale in scales if _fits(scale, temperatures, seconds, locale)]
    if len(scales) == 1:
        return scales[0]
    first = temperatures[0]
    rain_unit = next((column.unit for column in columns if column.role == "precipitation"), None)
    for likely in (habits.get(first.title), _SCALE_BY_RAIN.get(str(rain_unit))):
        if likely in scales:
            return likely
    systems = ["metric", "us", *["tenths"] * ("0.1 °C" in scales)]
    raise InputError(
        f"{sheet.file.path}: {first.title} names no unit, and values from {np.nanmin(first.numbers):g} to "
        f"{np.nanmax(first.numbers):g} do not show it. To say which, {sheet.file.advice('units', *systems)}."
    )


def _fits(scale: str, temperatures: list[Measured], seconds: Floats, locale: Locale) -> bool:
    columns = [column._replace(unit=scale) for column in temperatures]
    if any(len(column.impossible) > len(seconds) / 100 for column in columns):
        return False
    celsius = np.concatenate([column.metric for column in columns])
    known = np.isfinite(celsius)
    return locale.centre is None or is_credible(celsius[known], np.tile(seconds, len(columns))[known], locale.centre[0])


def _implied_unit(download: Download, column: Measured, scale: str | None, habits: Mapping[str, str]) -> str | None:
    """Return the unit of a column that names none."""
    file = download.sheet.file
    if column.role in _TEMPERATURES:
        return scale
    distinct = set(column.numbers[np.isfinite(column.numbers)].tolist())
    if column.title.lower() in ("rain", "snow") and distinct == {0, 1} and download.publisher is UNKNOWN:
        return None  # it may only say whether any fell
    if column.role in _SHARES and max(distinct) > 1:
        return "%"
    remembered = habits.get(column.title)
    if remembered not in ROLES[column.role].units:
        remembered = None
    usual = (SYSTEMS | dict(download.publisher.systems)).get(str(scale), {}).get(column.role)
    if scale and download.publisher is UNKNOWN and not _hinted_scale(download.sheet):
        usual = remembered or usual  # the user may have said that this file mixes systems
    if unit := usual or remembered:
        return unit
    if column.role in _SHARES and not distinct <= {0, 1}:
        return "fraction"
    if column.role not in ("precipitation", "precipitation_chance"):
        return None
    if distinct == {0}:
        return next(iter(ROLES[column.role].units))
    choices = ["percent", "fraction"]
    if column.role == "precipitation":
        choices = ["mm", "in", *["0.1mm"] * ("0.1 °C" in download.publisher.systems)]
    before = file.hints["units"] + "+" if "units" in file.hints else ""
    raise InputError(
        f"{file.path}: {column.title} names no unit, and nothing else shows it. To say which, "
        f"{file.advice('units', *(before + choice for choice in choices))}."
    )
