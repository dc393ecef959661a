"""Planning the next two hours afresh at every stop, from the levels as they are."""

from dockshift.forecast.coming import PolicyForecast
from dockshift.forecast.outlook import Outlook
from dockshift.forecast.rates import Forecast
from dockshift.model.city.crews import crews_of
from dockshift.model.city.instance import Instance
from dockshift.model.policy import CityState, TruckOrder, place_of, time_there
from dockshift.model.policy_settings import LookaheadSettings
from dockshift.model.timed_route import TimedRoute, TimedStop
from dockshift.search.timed.beam import SHORTEST_BUCKET
from dockshift.search.timed.routes import Request, break_even, timed_route

_OUTLOOK_MINUTES = 24 * 60
_IDLE_MINUTES = 10  # between looks, while there is nothing worth doing


class Lookahead:
    """Searches for the route that saves most riders within its horizon, and takes only the first step of it.

    If trucks cost money and nothing within the horizon pays, it searches the rest of the shift, which may pay for a
    long drive, a wait, or the cost of going out at all.
    """

    def __init__(self, settings: LookaheadSettings, forecast: Forecast | None = None) -> None:
        self._settings = settings
        self._forecast = PolicyForecast(settings, forecast)
        self._city: Instance | None = None  # that the outlook is of
        self._last_hour: float | None = None  # the start of the latest whose counts it took in
        self._outlook: Outlook | None = None
        self._planned: dict[int, tuple[TimedStop, ...]] = {}  # each truck's latest route

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        """Go to the route's first station, or wait if it is better reached later. Go home if staying does not pay."""
        route = self._route(state, truck, has_arrived=False)
        if not route.stops:
            is_out = state.trucks[truck].station is not None
            if is_out and break_even(state, truck, self._settings).minute:
                return TruckOrder.home()
            return TruckOrder.wait(_IDLE_MINUTES)
        first = route.stops[0]
        metres = state.city.distances[place_of(state, truck), first.station + 1]
        early = (first.arrival - route.start) / 60 - metres * crews_of(state.city)[truck].minutes_per_metre
        if early > SHORTEST_BUCKET / 2:
            return TruckOrder.wait(float(min(early, _IDLE_MINUTES)))
        return TruckOrder.go(first.station)

    def quantity(self, state: CityState, truck: int) -> int:
        """Move what the best route from here does, from the level that is seen or, on the way, expected."""
        station = state.trucks[truck].station
        if station is None or (state.closed is not None and state.closed[station]):
            self._planned[truck] = ()
            return 0
        route = self._route(state, truck, has_arrived=True)
        return route.stops[0].quantity if route.stops else 0

    def planned_stops(self, truck: int) -> tuple[TimedStop, ...]:
        """Return the route of the truck's last decision."""
        return self._planned.get(truck, ())

    def prepare(self, state: CityState) -> None:
        """Make the outlook now, if the next decision would have to."""
        self._current_outlook(state, state.time.timestamp(), self._settings.horizon_minutes)

    def replan(self) -> None:
        """Do nothing, since it keeps to no plan."""

    def _route(self, state: CityState, truck: int, *, has_arrived: bool) -> TimedRoute:
        now = state.time.timestamp()
        due_home = now + 60 * state.trucks[truck].minutes_left
        start = time_there(state, truck) if has_arrived else now
        request = Request(truck, start, max(due_home, start), self._settings.horizon_minutes, has_arrived)
        others = self._under_way(state, but=truck if has_arrived else None)
        route = self._search(state, request, others)
        minutes_left = min((request.due_home - start) / 60, _OUTLOOK_MINUTES)
        has_work = len(route.stops) > int(has_arrived)
        if not has_work and minutes_left > request.horizon_minutes and any(break_even(state, truck, self._settings)):
            route = self._search(state, request._replace(horizon_minutes=minutes_left), others)
        self._planned[truck] = route.stops
        return route

    def _search(self, state: CityState, request: Request, others: list[TimedStop]) -> TimedRoute:
        outlook = self._current_outlook(state, request.start, request.horizon_minutes)
        return timed_route(state, outlook, request, others, self._settings)

    def _under_way(self, state: CityState, but: int | None) -> list[TimedStop]:
        """Return the stops that trucks are driving to. Where someone else sent one, its quantity is taken as 0."""
        stops = []
        for truck, seen in enumerate(state.trucks):
            if truck != but and seen.station is not None and seen.arrives_in is not None:
                planned = self.planned_stops(truck)
                quantity = planned[0].quantity if planned and planned[0].station == seen.station else 0
                stops.append(TimedStop(seen.station, quantity, time_there(state, truck), 0))
        return stops

    def _current_outlook(self, state: CityState, start: float, horizon: float) -> Outlook:
        now = state.time.timestamp()
        outlook = self._outlook
        last_hour = None if state.recent is None else max(state.recent.starts, default=None)
        has_news = state.city is not self._city or last_hour != self._last_hour
        if outlook is None or has_news or not outlook.start <= now <= start <= outlook.end - 60 * horizon:
            outlook = Outlook.of(state, _OUTLOOK_MINUTES + horizon, self._settings, self._forecast.at(state))
            self._outlook = outlook
            self._city = state.city
            self._last_hour = last_hour
        return outlook
