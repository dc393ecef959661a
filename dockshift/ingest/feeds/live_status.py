"""The stations as they stand tonight, from a status file or a GBFS feed."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.ingest.build_record import BuildRecord, built_system
from dockshift.ingest.columns.names import Columns
from dockshift.ingest.feeds.client import is_address, without_secrets
from dockshift.ingest.feeds.download import STATUS_FILE, download
from dockshift.ingest.feeds.stocking import stocked
from dockshift.ingest.history.reading import Reader, existing_paths
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.inventory import Inventory, read_inventory
from dockshift.model.arrays import Bools
from dockshift.model.city.instance import Instance
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted, some
from dockshift.tables.cells.times import Clock

CLOCK_SKEW = 600  # seconds by which a feed's clock may run ahead
LONGEST_QUIET = 86_400  # seconds for which no station of a working system may have reported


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
    clock_doubts: list[str]  # those of the warnings that could explain a wrong age


class Stock(NamedTuple):
    """What a status says of all an instance's stations."""

    stations: Stations  # with their bikes, and the docks that riders can use
    usable: Bools  # in service, and with a level
    inventory: Inventory
    left_out: dict[str, list[str]]  # ids, by cause
    warnings: list[str]


class StatusFile(NamedTuple):
    """A status on disk."""

    path: Path
    source: str  # what to call it
    saved: float | None  # None if it comes from a feed
    warnings: list[str]


def read_live_status(
    instance: Instance,
    status: str | Path,
    zone: ZoneInfo,
    built: Mapping[str, Any],
    *,
    headers: Mapping[str, str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    system: str | None = None,
) -> LiveStatus:
    """Read a file or a feed. `built` is the record of the instance's build."""
    with _on_disk(status, headers) as file:
        stock = read_stock(instance, file, zone, built, columns=columns, date_order=date_order, system=system)
    inventory = stock.inventory
    counts_broken = instance.stations.broken is not None or bool(np.isfinite(inventory.broken_bikes).any())
    instance = replace(instance, stations=stock.stations)
    if not stock.usable.all():
        instance = instance.subset(np.flatnonzero(stock.usable))
    return LiveStatus(
        file.source,
        instance,
        inventory.stated or inventory.newest,
        inventory.newest_report,
        file.saved,
        stock.left_out,
        stock.warnings,
        counts_broken,
        inventory.clock_doubts,
    )


def read_stock(
    instance: Instance,
    file: StatusFile,
    zone: ZoneInfo,
    built: Mapping[str, Any],
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    system: str | None = None,
) -> Stock:
    """Read a status that is on disk. Refuse one that is broken, or is not this city's."""
    path, source, _, failures = file
    stations = instance.stations
    record = BuildRecord()
    roles = Columns(columns)
    listed = StationList.of(stations, system or built_system(built))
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
    blank = _blank(inventory, shown & ~halted, source)
    usable = shown & ~halted & ~blank
    if not usable.any():
        raise InputError(f"{source} gives no station in service a usable level. Check it, or give another status.")
    dropped = {station for ids in built.get("stations_dropped", {}).values() for station in ids}
    left_out = {
        "gone from the feed": listed.ids_where(~inventory.listed),
        "out of service": listed.ids_where(inventory.listed & halted),
        "with no usable level": listed.ids_where(inventory.listed & ~halted & ~shown),
        "with no bike and no free dock": listed.ids_where(blank),
        "new, until the next build": [station for station in record.unknown_ids if station not in dropped],
    }
    warnings = [
        f"Left out {counted(len(ids), 'station')} {cause}: {some(ids)}." for cause, ids in left_out.items() if ids
    ]
    tonight, remarks = stocked(stations, inventory, usable)
    warnings += remarks + failures
    # The status's age is for the caller to judge.
    warnings += [text.replace(str(path), source) for text in record.warning_texts() if not text.endswith(" days old.")]
    left_out["dropped by the build"] = sorted(dropped - stations.index.keys())
    return Stock(tonight, usable, inventory, left_out, warnings)


def _blank(inventory: Inventory, in_service: Bools, source: str) -> Bools:
    """Return the stations whose counts are all 0. Refuse a status in which most are, or which has no bikes."""
    count = int(in_service.sum())
    empty = in_service & (inventory.bikes == 0)
    if 1 < count == empty.sum():
        raise InputError(
            f"{source} shows no bikes at any station. Get another status, or give --column bikes=NAME, "
            "which counts scooters and other vehicles too."
        )
    blank: Bools = empty & (inventory.free_docks == 0) & ~(inventory.broken_bikes > 0) & ~inventory.never_full
    if blank.sum() > count / 2:
        raise InputError(
            f"{source} is broken: it shows no bike and no free dock at {blank.sum():,} of {count:,} stations. "
            "Get another status. If this system does not count its docks, give --column docks=none."
        )
    return blank & (inventory.free_docks > 0).any()  # where no dock is ever free, docks are not counted


@contextmanager
def _on_disk(status: str | Path, headers: Mapping[str, str] | None) -> Iterator[StatusFile]:
    if isinstance(status, str) and is_address(status):
        with tempfile.TemporaryDirectory() as folder:
            warnings = download(status, headers, Path(folder))
            yield StatusFile(Path(folder, STATUS_FILE), without_secrets(status), None, warnings)
        return
    try:
        (path,) = existing_paths(status)
    except InputError:  # it may be a mistyped address
        if not {"?", "@"} & set(str(status)):
            raise
        shown = without_secrets(str(status).rpartition("@")[2])
        raise InputError(f"{shown} is no file, and no address that starts with https://. Check it.") from None
    yield StatusFile(path, str(path), path.stat().st_mtime, [])
