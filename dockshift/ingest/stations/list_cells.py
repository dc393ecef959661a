"""The positions and capacities in a station list."""

import re

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.model.arrays import Floats
from dockshift.model.city.geography import great_circle
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_BIKES
from dockshift.tables.cells.positions import parse_degrees, parse_position
from dockshift.tables.table import MISSING, RowBatch


def read_coordinates(batch: RowBatch, depot: tuple[float, float] | None, record: BuildRecord) -> Floats:
    """Return each row's (lat, lon). Two bare numbers in a cell are taken in the order that is nearer the depot."""
    if "lat" in batch and "lon" in batch:
        return np.column_stack([_numbers(batch, "lat"), _numbers(batch, "lon")])
    texts = batch.texts("coordinates")
    cells = np.array([parse_position(text) or (np.nan, np.nan, True) for text in texts], float)
    points = cells[:, :2]
    bare = cells[:, 2] == 0
    if np.isnan(points).all() and any(texts):
        row = next(row for row, text in enumerate(texts) if text)
        raise InputError(
            f"{batch.where(row)}: {texts[row][:40]!r} is not a position like 48.85, 2.35 or POINT (2.35 48.85). "
            "Give --column coordinates=NAME, or --column lat=NAME --column lon=NAME."
        )
    if depot and bare.any():
        as_written = great_circle(np.array(depot), points[bare]).min()
        turned = great_circle(np.array(depot), points[bare, ::-1]).min()
        if turned < as_written:
            points[bare] = points[bare, ::-1]
            record.note("The positions have the longitude first, as the depot's position shows.")
    return points


def read_capacities(batch: RowBatch, record: BuildRecord) -> Floats:
    """Return the docks. Feeds write 0, -1 or 999 where they do not know."""
    if "capacity" not in batch:
        return np.full(len(batch), np.nan)
    docks = _numbers(batch, "capacity").copy()
    for row in np.flatnonzero(docks >= 999).tolist():
        text = f"{docks[row]:.0f}"
        if re.fullmatch(r"9+", text):
            record.warn(f"A capacity of {text} is a placeholder, and was ignored", batch.cell("station_id", row))
            docks[row] = np.nan
    for row in np.flatnonzero((docks > MAX_BIKES) | (np.abs(docks - np.round(docks)) > 0)).tolist():
        raise InputError(f"{batch.where(row)}: capacity is {batch.cell('capacity', row)!r}. Give a whole number.")
    return np.where(docks > 0, docks, np.nan)


def _numbers(batch: RowBatch, role: str) -> Floats:
    numbers = batch.numbers(role, small=role != "capacity").copy()
    for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
        text = batch.cell(role, row)
        if role != "capacity" and (degrees := parse_degrees(text)) is not None:
            numbers[row] = degrees
        elif text.lower() not in MISSING:
            raise InputError(f"{batch.where(row)}: {role} is {text[:40]!r}. Give a number, or leave it empty.")
    return numbers
