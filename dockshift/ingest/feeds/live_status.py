"""The stations as they stand tonight, from a status file or a GBFS feed."""

import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.ingest.build_record import BuildRecord, built_system
from dockshift.ingest.columns.names import Columns
from dockshift.ingest.feeds.gbfs import Feed, FeedError, without_secrets
from dockshift.ingest.history.reading import Reader, existing_paths
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.inventory import Inventory, read_inventory
from dockshift.model.arrays import Bools
from dockshift.model.city.instance import Instance
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted, some
from dockshift.tables.cells.times import Clock


@dataclass(frozen=True)
class LiveStatus:
    """What a status says of an instance. Times are seconds since 1970."""

    source: str
    instance: Instance  # with only the stations that are in service
    taken: float | None  # when the status says that it was made
    newest_report: float | None
    saved: float | None  # when a file was last written; None for a feed
    left_out: dict[str, list[str]]  # ids, by cause
    warnings: list[str]
    counts_broken: bool  # the status or the instance says how many bikes are broken


def read_live_status(
    instance: Instance,
    status: str | Path,
    zone: ZoneInfo,
    built: Mapping[str, Any],
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    system: str | None = None,
) -> LiveStatus:
    """Read a file or a feed. `built` is the record of the instance's build."""
    stations = instance.stations
    record = BuildRecord()
    roles = Columns(columns)
    listed = StationList.of(stations, system or built_system(built))
    with _on_disk(status) as (path, source, saved):
        try:
            inventory = read_inventory(path, Reader(listed, roles, Clock(zone, date_order), record))
        except InputError as error:
            raise InputError(str(error).replace(str(path), source)) from None
    roles.check_all_used()
    matched = int(inventory.listed.sum())
    if matched < len(stations) / 2:
        raise InputError(
            f"{source} has only {matched:,} of the {len(stations):,} stations of {instance.name!r}. "
            "Check that it is this city's whole status. If the stations have changed, build the instance again."
        )

    # Where most stations serve no riders, the system is closed for the night. Otherwise those are out of service.
    shown = np.isfinite(inventory.bikes)
    closed_for_the_night = inventory.paused[shown].sum() > shown.sum() / 2
    halted = inventory.closed
    if not closed_for_the_night:
        halted = halted | inventory.paused
    usable = shown & ~halted
    if not usable.any():
        raise InputError(f"{source} gives no station in service a usable level. Check it, or give another status.")
    dropped = {station for ids in built.get("stations_dropped", {}).values() for station in ids}
    left_out = {
        "gone from the feed": listed.ids_where(~inventory.listed),
        "out of service": listed.ids_where(inventory.listed & halted),
        "with no usable level": listed.ids_where(inventory.listed & ~halted & ~shown),
        "new, until the next build": [station for station in record.unknown_ids if station not in dropped],
    }
    warnings = [
        f"Left out {counted(len(ids), 'station')} {cause}: {some(ids)}." for cause, ids in left_out.items() if ids
    ]
    tonight, overfull = _stocked(stations, inventory)
    if ids := listed.ids_where(overfull & usable):
        warnings.append(f"Took as full {counted(len(ids), 'station')} with more bikes than docks: {some(ids)}.")
    # The status's age is for the caller to judge.
    warnings += [text.replace(str(path), source) for text in record.warning_texts() if not text.endswith(" days old.")]
    left_out["dropped by the build"] = sorted(dropped - stations.index.keys())
    instance = replace(instance, stations=tonight)
    if not usable.all():
        instance = instance.subset(np.flatnonzero(usable))
    taken = inventory.stated or inventory.newest
    counts_broken = stations.broken is not None or bool(np.isfinite(inventory.broken_bikes).any())
    return LiveStatus(source, instance, taken, inventory.newest, saved, left_out, warnings, counts_broken)


def _stocked(stations: Stations, inventory: Inventory) -> tuple[Stations, Bools]:
    """Return the stations with tonight's bikes and the docks that riders can use, and which have too many bikes."""
    before = stations.broken
    if before is None:
        before = np.zeros_like(stations.bikes)
    docks = stations.capacity + before
    counts = np.nan_to_num(inventory.bikes).round()
    bikes = np.minimum(counts, docks)
    broken = np.where(np.isnan(inventory.broken_bikes), before, inventory.broken_bikes).round().clip(0, docks)
    usable = np.maximum(docks - broken - np.nan_to_num(inventory.broken_docks).round().clip(0), bikes)
    return replace(stations, capacity=usable, bikes=bikes, broken=broken), counts > docks


@contextmanager
def _on_disk(status: str | Path) -> Iterator[tuple[Path, str, float | None]]:
    """Yield a path to read, what to call it, and when it was saved unless it comes from a feed."""
    if not (isinstance(status, str) and status.lower().startswith(("http://", "https://"))):
        (path,) = existing_paths(status)
        yield path, str(path), path.stat().st_mtime
        return
    feed = Feed(status, None)
    try:
        with feed.session:
            feed.discover()
            document = feed.stations("station_status")
    except FeedError as error:
        raise InputError(f"{error}. Check the address, or try again later.") from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "station_status.json")
        path.write_text(json.dumps(document), "utf-8")
        yield path, without_secrets(status), None
