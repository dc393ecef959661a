"""One place's rows, of a weather table that may have several."""

from dataclasses import replace

import numpy as np

from dockshift.ingest.conditions.download import Download
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.conditions.sheet import Sheet
from dockshift.model.arrays import Floats
from dockshift.model.city.geography import great_circle
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.phrases import some
from dockshift.tables.arrow import from_texts
from dockshift.tables.numbers import parse_numbers

_PLACES = "city cityname town place location name stationname station stationid staid locationid zip zipcode"
_FAR_METRES = 100_000


def one_place(download: Download, times: list[str], locale: Locale, usual: str | None) -> tuple[Download, str | None]:
    """Keep the place that the user names, the `usual` one, or else the nearest. Return its name, if it has one."""
    sheet = download.sheet
    titles = list(filter(None, (sheet.titled([key]) for key in _PLACES.split())))
    rivals = [title for title in titles if len(set(zip(sheet.columns[title], times, strict=True))) > len(set(times))]
    positions = _positions(sheet)
    place = sheet.file.hints.get("place")
    if place is None and any(usual in sheet.columns[title] for title in rivals):
        place = usual
    if place is None and rivals:
        names = sheet.columns[rivals[0]]
        if positions is None or locale.centre is None:
            raise InputError(
                f"{sheet.file.path} has the weather of several places: {some(list(dict.fromkeys(names)), 10)}. "
                f"To choose one, {sheet.file.advice('place', names[0])}, for example."
            )
        place = names[np.argmin(great_circle(np.array(locale.centre), positions))]
    rows = list(range(len(times)))
    if place is not None:
        rows = [row for row in rows if any(sheet.columns[title][row].lower() == place.lower() for title in titles)]
        if not rows:
            known = dict.fromkeys(name for title in titles for name in sheet.columns[title])
            raise unknown_name(f"place of {sheet.file.path}", place, list(known)[:50] or ["none"])
        download = replace(download, sheet=sheet.take(rows))
    if positions is not None:
        download = replace(download, position=tuple(positions[rows[0]]))
    return download, place


def distance_notes(position: tuple[float, float] | None, locale: Locale) -> list[str]:
    """Say so if the weather is that of somewhere else."""
    if position is None or locale.centre is None:
        return []
    metres = float(great_circle(np.array(position), np.array(locale.centre)))
    return [f"That weather is of a place {metres / 1000:,.0f} km from the city."] if metres > _FAR_METRES else []


def _positions(sheet: Sheet) -> Floats | None:
    lat = sheet.titled(("latitude", "lat"))
    lon = sheet.titled(("longitude", "lon"))
    if lat is None or lon is None:
        return None
    positions = np.column_stack([parse_numbers(from_texts(sheet.columns[title]), small=True) for title in (lat, lon)])
    return positions if np.isfinite(positions).all() else None
