"""`dockshift collect`."""

from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.feed_options import Header, parse_headers
from dockshift.cli.options import flag, switch


def collect(
    url: Annotated[str, typer.Argument(metavar="GBFS_URL", help="The address of the system's gbfs.json.")],
    out: options.Out,
    interval: Annotated[float, flag("SECONDS", "The time between polls, unless the feed's ttl is longer.")] = 60,
    snapshots: Annotated[int | None, flag("N", "Stop after this many new snapshots.")] = None,
    seconds: Annotated[float | None, flag("SECONDS", "Stop after this many seconds.")] = None,
    language: Annotated[
        str | None, flag("CODE", "Which of the feed's languages to read. Default: English, or else the first.")
    ] = None,
    header: Header = None,
    ignore_ttl: Annotated[bool, switch("--ignore-ttl", "Poll at --interval, whatever the feed's ttl.")] = False,
) -> None:
    """Poll a GBFS feed into a history that `build` reads. Stop it at any time, and start it again to go on."""
    from dockshift.ingest.feeds.collect import collect as collect_feed
    from dockshift.model.phrases import counted

    try:
        saved = collect_feed(
            url,
            out,
            interval=interval,
            snapshots=snapshots,
            seconds=seconds,
            language=language,
            headers=parse_headers(header),
            ignore_ttl=ignore_ttl,
        )
    except KeyboardInterrupt:
        typer.echo(f"Stopped. Run the same command to add to {out}.")
    else:
        typer.echo(f"Saved {counted(saved, 'snapshot')}. To use them, give build --stations {out} --status {out}.")
