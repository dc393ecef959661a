"""The routes. Their docstrings and records make the OpenAPI description."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, FastAPI, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException as RoutingError

from dockshift import __version__
from dockshift.model.errors import InputError
from dockshift.model.live.requests import Command, Tap
from dockshift.model.live.views import DispatcherView, DriverView
from dockshift.operations.live.desk import DISPATCHER
from dockshift.operations.live.service import Service
from dockshift.server.access import DISPATCHER_ONLY, OwnTruck
from dockshift.server.errors import Error, refuse
from dockshift.server.guard import HEALTH, MAX_BODY_BYTES, PAGES, Guard
from dockshift.server.links import Link, Links
from dockshift.server.pages.render import dispatcher_page, driver_page
from dockshift.server.rates import BURST, CALLS_A_SECOND

_REFUSALS = {
    401: "The secret is missing, wrong or renewed.",
    403: "The secret is of the other kind.",
    413: f"The body is over {MAX_BODY_BYTES:,} bytes.",
    422: "The call is refused for good: sending it again would not help.",
    429: f"The secret made over {CALLS_A_SECOND} calls a second, beyond a burst of {BURST}. Send it again later.",
    500: "The server failed. Send it again later, with the same id.",
}
_RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"description": text, "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}}
    for status, text in _REFUSALS.items()
}


class Health(BaseModel):
    """The service works."""

    status: Literal["ok"] = "ok"


class _CsvResponse(Response):
    media_type = "text/csv"


def make_app(service: Service, links: Links) -> FastAPI:
    """Return the app. It has no Swagger page, since that would load from other hosts."""
    app = FastAPI(
        title="dockshift",
        version=__version__,
        description="Live dispatch. A truck's secret acts for that truck alone.",
        servers=[{"url": "."}],  # so that a proxy may add a prefix
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, service=service)
    for kind in (InputError, RequestValidationError, RoutingError):
        app.add_exception_handler(kind, refuse)
    app.include_router(_driver_routes(service), responses=_RESPONSES)
    app.include_router(_dispatcher_routes(service, links), responses=_RESPONSES, dependencies=[DISPATCHER_ONLY])

    @app.get(PAGES + "{secret}", include_in_schema=False)
    async def page(request: Request) -> HTMLResponse:
        # The rest of the policy is in the page's head, where this part would be ignored.
        headers = {"Content-Security-Policy": "frame-ancestors 'none'"}
        if request.state.holder == DISPATCHER:
            return HTMLResponse(dispatcher_page(), headers=headers)
        # It holds no data, so a phone may keep it for a shift, and open it again with no signal.
        return HTMLResponse(driver_page(), headers=headers | {"Cache-Control": "private, max-age=43200"})

    @app.head(HEALTH, include_in_schema=False)
    @app.get(HEALTH, responses={503: {"model": Error, "description": "The work in the background has stopped."}})
    async def health() -> Health:
        """Say whether the service works. It does while the feed is down."""
        if not service.works():
            raise HTTPException(503, "The work in the background has stopped.")
        return Health()

    return app


def _driver_routes(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["driver"])

    @routes.get("/truck")
    def get_truck(truck: OwnTruck) -> DriverView:
        """Return the truck's state and its next stop."""
        return service.desk.driver_view(truck)

    @routes.post("/taps")
    async def post_tap(truck: OwnTruck, tap: Annotated[Tap, Body(discriminator="action")]) -> DriverView:
        """Record what the driver did, and return what to do next. The tap is on disk before the answer is sent."""
        return await run_in_threadpool(service.desk.tap, truck, tap)  # a plain def would go to a thread twice

    return routes


def _dispatcher_routes(service: Service, links: Links) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["dispatcher"])

    @routes.get("/city")
    def get_city() -> DispatcherView:
        """Return the stations, the trucks and the day's stops."""
        return service.dispatcher_view()

    @routes.post("/commands")
    def post_command(command: Annotated[Command, Body(discriminator="action")]) -> DispatcherView:
        """Change a truck or a station. The other trucks adapt."""
        view = service.command(command)
        if command.action in ("add", "renew"):
            links.save()
        return view

    @routes.get("/trucks/{number}/link")
    def get_link(
        number: int,
        base: Annotated[str | None, Query(description="The server's address, unless it was given --url.")] = None,
    ) -> Link:
        """Return a truck's link."""
        return links.of_truck(number, base)

    @routes.get("/stops.csv", response_class=_CsvResponse)
    def get_stops(
        day: Annotated[date | None, Query(description="It runs from 04:00 to 04:00. By default, today.")] = None,
    ) -> Response:
        """Return a day's stops, the earliest first."""
        table = service.desk.stops_csv(day)
        return _CsvResponse(table, headers={"Content-Disposition": 'attachment; filename="stops.csv"'})

    return routes
