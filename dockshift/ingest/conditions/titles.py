"""Which variable a weather table's column holds, and in what unit, by its title."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from dockshift.ingest.conditions.sheet import Sheet
from dockshift.tables.table import MISSING, header_words


class Unit(NamedTuple):
    """A unit's spellings, and its metric value: `factor * (value - zero)`."""

    words: str
    factor: float
    zero: float = 0


_DEGREES = {
    "°C": Unit("c celsius degc centigrade", 1),
    "°F": Unit("f fahrenheit degf", 5 / 9, 32),
    "K": Unit("k kelvin", 1, 273.15),
    "0.1 °C": Unit("", 0.1),
}
_DEPTHS = {
    "mm": Unit("mm millimeters millimetres", 1),
    "cm": Unit("cm", 10),
    "in": Unit("in inch inches", 25.4),  # after the others, for "rain in mm"
    "0.1 mm": Unit("", 0.1),
}
_SPEEDS = {
    "m/s": Unit("ms mps", 1),
    "km/h": Unit("kmh kph kmph", 1 / 3.6),
    "mph": Unit("mph", 0.44704),
    "knots": Unit("knots kn kt kts", 0.514444),
    "0.1 m/s": Unit("", 0.1),
}
_SHARES = {"%": Unit("percent pct", 1), "fraction": Unit("fraction", 100)}


class Role(NamedTuple):
    """What a column may be for."""

    names: str  # best first, without units and fillers
    units: Mapping[str, Unit]
    least: float  # in metric units
    most: float


ROLES = {
    "temperature": Role("temperature temp tavg tmean tg drybulbtemperature tmp t", _DEGREES, -70, 58),
    "max": Role("max tmax tx maxtemperature temperaturemax maxtemp tempmax high temphigh hightemp", _DEGREES, -70, 58),
    "min": Role("min tmin tn mintemperature temperaturemin mintemp tempmin low templow lowtemp", _DEGREES, -70, 58),
    "precipitation": Role("precipitation precip prcp rr rainfall rain", _DEPTHS, 0, 1000),
    "precipitation_chance": Role(
        "precipitationchance precipitationprobability precipprobability precipprob probabilityprecipitation pop "
        "chancerain rainchance rainprobability chanceprecipitation precipitationprobabilitymax",
        _SHARES,
        0,
        100,
    ),
    "snow": Role("snowfall snow", _DEPTHS, 0, 3000),
    "wind": Role("wind windspeed windspd wspd awnd fg", _SPEEDS, 0, 120),
    "humidity": Role("humidity relhum rhum rh humid", _SHARES, 0, 110),
}

_FILLERS = "2m 10m 1h air amount average avg daily deg degrees hourly in mean of relative speed sum tenths total"
_SYMBOLS = {
    r"Â?[°º]|&#176;": " ",
    "%": " percent ",
    r"(?i)km[/_ ]?hr?(?![a-z])": " kmh ",
    r"(?i)(?<![a-z])m[/_]s(?![a-z])": " ms ",
    r"(?i)(max|min)imum": r"\1",
    r"(?i)mp/h": " mph ",
    r"0[.,]1(?!\d)": " tenths ",
    r"(?i)^(te?mp)([cf])$": r"\1 \2",
}


def unit_in(text: str, role: str) -> str | None:
    """Return the unit that a title or a remark names for a role."""
    words = _words(text)
    units = ROLES[role].units
    named = next((name for name, unit in units.items() if set(unit.words.split()) & set(words)), None)
    if named and "tenths" in words:
        return f"0.1 {named}" if f"0.1 {named}" in units else None
    return named


def titles_by_role(sheet: Sheet) -> dict[str, str]:
    """Return the column for each role that has one. A column with nothing in it has no role."""
    filled = [title for title, cells in sheet.columns.items() if any(cell.lower() not in MISSING for cell in cells)]
    titles = {}
    for name, role in ROLES.items():
        ignored = {*_FILLERS.split(), *(word for unit in role.units.values() for word in unit.words.split())}
        by_name = {"".join(word for word in _words(title) if word not in ignored): title for title in reversed(filled)}
        usual = next((by_name[known] for known in role.names.split() if known in by_name), None)
        if title := sheet.hinted(name) or usual:
            titles[name] = title
    return titles


def _words(text: str) -> list[str]:
    for symbol, word in _SYMBOLS.items():
        text = re.sub(symbol, word, text)
    return header_words(text)
