"""`dockshift serve`."""

import logging
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.feed_options import Header, parse_headers
from dockshift.cli.options import FLEET, flag, switch
from dockshift.model.errors import InputError

_ADDRESS = "Where it is reached"
_NOT_BY_SET = ("policy", "fleet", "start", "weather", "events")


def serve(
    instance: Annotated[
        Path | None, typer.Argument(help="The instance folder. It is read again when it is rebuilt.")
    ] = None,
    status: Annotated[str | None, flag("GBFS_URL", "The address of the system's gbfs.json.")] = None,
    out: Annotated[Path | None, flag("DIR", "The folder for the links, the trucks, the stops and the feed.")] = None,
    demo: Annotated[bool, switch("--demo", "Serve the synthetic city on a fast clock. It needs no files.")] = False,
    policy: Annotated[
        str | None,
        flag("NAME|FILE.py:CLASS", "What steers the trucks: sheets, reactive or your own class. Default: lookahead."),
    ] = None,
    overrides: Annotated[list[str] | None, options.set_flag("A parameter of the policy.")] = None,
    interval: Annotated[float | None, flag("SECONDS", "The time between polls of the feed. Default: 60.")] = None,
    header: Header = None,
    host: Annotated[
        str, flag("ADDRESS", "The address to listen on. With 0.0.0.0, phones on the network reach it.", _ADDRESS)
    ] = "127.0.0.1",
    port: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=65_535, help="The port, or 0 for any free one.", rich_help_panel=_ADDRESS),
    ] = 8000,
    url: Annotated[
        str | None, flag("ADDRESS", "The address that links carry, such as a proxy's. Default: its own.", _ADDRESS)
    ] = None,
    start: Annotated[str | None, flag("HH:MM", "When all shifts begin. Default: their start_time.", FLEET)] = None,
    avoid: options.Avoid = None,
    *,
    fleet: options.FleetFlags,
    weights: options.WeightFlags,
    money: options.MoneyFlags,
    demand: options.ForecastFlags,
) -> None:
    """Steer the trucks live, with a page for each driver and for the dispatcher. The same command resumes it."""
    given = fleet.given() | weights.given() | money.given() | demand.given()
    if avoid:
        given["avoid"] = ",".join(avoid)
    given |= options.checked_overrides(overrides, given, _NOT_BY_SET)
    if demo and any([instance, status, policy, interval is not None, header, start, given]):
        raise InputError("--demo brings its own city and fleet. With it, give only --out, --host, --port and --url.")

    logging.getLogger("dockshift.ingest.feeds").setLevel(logging.WARNING)  # a line a poll would bury the links
    for number in (signal.SIGINT, signal.SIGTERM):  # a script's background job starts with the first ignored
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        from dockshift.server.listener import Address

        address = Address.checked(host, port, url)
        if demo:
            from dockshift.server.demo.run import serve_demo

            serve_demo(address, typer.echo, out)
        elif instance is None or status is None or out is None:
            raise InputError("Give the city's folder, --status and --out. To try it without them, give --demo.")
        else:
            from dockshift.jobs.inputs import with_aim_implied
            from dockshift.server.serve import serve as operation

            operation(
                instance,
                status,
                out,
                address,
                typer.echo,
                policy=policy or "lookahead",
                fleet=given.pop("fleet", None),
                start=start,
                interval=60 if interval is None else interval,
                headers=parse_headers(header),
                given=with_aim_implied(given),
            )
