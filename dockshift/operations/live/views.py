"""What the two pages are told of the board."""

from collections import Counter
from collections.abc import Set
from datetime import date, datetime

from dockshift.model.city.depots import depot_names
from dockshift.model.city.flows import day_start
from dockshift.model.city.stations import DEPOT
from dockshift.model.live.state import PlannedStop, RecordedStop, Truck
from dockshift.model.live.views import (
    DispatcherView,
    DriverView,
    LastTap,
    MadeStop,
    OrderView,
    Site,
    StationView,
    StopView,
    TruckView,
)
from dockshift.model.phrases import counted, some
from dockshift.operations.live.board import Board
from dockshift.operations.live.situation import barred_for


def driver_view(board: Board, number: int) -> DriverView:
    """Return a driver's page. With no signal its likely stops are driven, so they leave out what is barred by now."""
    truck = board.truck(number)
    undoable = board.slots[number].undoable
    return DriverView(
        city=board.city.name,
        time=_time(board, board.now),
        feed=board.levels.feed(board.now),
        truck=_truck_view(board, truck, _depots(board), barred_for(board, truck)),
        undo=None if undoable is None else LastTap(id=undoable.id, text=undoable.text),
    )


def dispatcher_view(board: Board, policy: str, warnings: list[str]) -> DispatcherView:
    """Return the dispatcher's page."""
    day = board.day
    stops = board.stops_on(day)
    depots = _depots(board)
    return DispatcherView(
        city=board.city.name,
        policy=policy,
        time=_time(board, board.now),
        day=day,
        feed=board.levels.feed(board.now),
        warnings=warnings + _broken_bikes(board, day, stops),
        kinds=list(board.kinds),
        trucks=[_truck_view(board, truck, depots, board.closed) for truck in board.trucks],
        stations=_station_views(board),
        stops=[made_stop(board, stop) for stop in reversed(stops)],
    )


def made_stop(board: Board, stop: RecordedStop) -> MadeStop:
    """Return a stop as the API gives it."""
    return MadeStop(
        time=_time(board, stop.time),
        truck=stop.truck,
        station=Site(id=stop.station, name=stop.name, lat=stop.lat, lon=stop.lon),
        outcome=stop.outcome,
        ordered=stop.ordered,
        moved=stop.moved,
        broken=stop.broken,
        load=stop.load,
    )


def _truck_view(board: Board, truck: Truck, depots: dict[str, Site], barred: Set[str]) -> TruckView:
    order = None
    likely = []
    if truck.order is not None:
        stop = dict(_stop_view(board, truck.order.stop))
        order = OrderView(**stop, number=truck.order.number, by_dispatcher=truck.order.sending is not None)
        known = [one for one in truck.order.likely if one.station in board.city.stations.index]
        likely = [_stop_view(board, one) for one in known if one.station not in barred]
    return TruckView(
        number=truck.number,
        kind=truck.kind,
        capacity=board.kinds[truck.kind].kind.capacity,
        load=truck.load,
        broken=truck.broken,
        status=truck.status,
        at=depots[truck.kind] if truck.station is None else _site(board, truck.station),
        depot=depots[truck.kind],
        due_home=None if truck.due_home is None else _time(board, truck.due_home),
        order=order,
        likely=likely,
        notice=" ".join(filter(None, [truck.notice, truck.why_idle])) or None,
        last_tap=None if truck.last_tap is None else _time(board, truck.last_tap),
    )


def _stop_view(board: Board, stop: PlannedStop) -> StopView:
    return StopView(
        station=_site(board, stop.station),
        quantity=stop.quantity,
        level=stop.level,
        docks=board.docks(stop.station),
        arrival=_time(board, stop.arrival),
    )


def _station_views(board: Board) -> list[StationView]:
    stations = board.city.stations
    running_out = board.levels.running_out(board.now)
    views = []
    for position, station in enumerate(stations.ids):
        lat, lon = board.point(station)
        runs = running_out.get(position)
        view = StationView(
            id=station,
            name=board.name(station),
            lat=lat,
            lon=lon,
            docks=board.docks(station),
            bikes=int(board.bikes[position]),
            closed=station in board.closed,
            in_service=bool(board.levels.in_service[position]),
            runs=None if runs is None else runs.runs,
            runs_at=None if runs is None else _time(board, runs.at),
        )
        views.append(view)
    return views


def _broken_bikes(board: Board, day: date, stops: list[RecordedStop]) -> list[str]:
    """Return a warning of the broken bikes that drivers have counted today, and no truck has taken since."""
    counts = board.database.counts(day_start(day, board.zone))
    latest = {count.station: count for count in counts if count.broken is not None}
    left = Counter({station: count.broken or 0 for station, count in latest.items()})
    for stop in stops:
        if stop.station in latest and stop.time >= latest[stop.station].time:
            left[stop.station] -= stop.broken
    left = +left
    if not left:
        return []
    places = some([f"{board.name(station)} ({bikes})" for station, bikes in left.most_common()], most=10)
    return [f"Drivers report {counted(left.total(), 'broken bike')} at {places}."]


def _site(board: Board, station: str) -> Site:
    lat, lon = board.point(station)
    return Site(id=station, name=board.name(station), lat=lat, lon=lon)


def _depots(board: Board) -> dict[str, Site]:
    """Return each kind's depot."""
    city = board.city
    names = depot_names(city)
    sites = {}
    for kind, crew in board.kinds.items():
        further = crew.depot - len(city.stations)  # 1 for the first of the other depots
        point = city.other_depots[further - 1] if further > 0 else city.depot
        lat, lon = point or (None, None)
        depot_id = f"{DEPOT}:{further + 1}" if further > 0 else DEPOT
        sites[kind] = Site(id=depot_id, name=names[crew.depot] or "Depot", lat=lat, lon=lon)
    return sites


def _time(board: Board, moment: float) -> datetime:
    return datetime.fromtimestamp(round(moment), board.zone)
