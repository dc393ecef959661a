"""What a build says of the weather and the events that it stores."""

from datetime import date

from dockshift.ingest.build_record import BuildRecord
from dockshift.model.city.flows import Flows
from dockshift.model.events import Events
from dockshift.model.phrases import counted
from dockshift.model.weather import Weather


def note_conditions(weather: Weather | None, events: Events | None, flows: Flows | None, record: BuildRecord) -> None:
    """Note what was taken, and how much of the history it covers."""
    if events is not None:
        stations = {event.station for event in events.rows}
        record.note(f"Kept {counted(len(events.rows), 'row')} of events, at {counted(len(stations), 'station')}.")
    if weather is None:
        return
    for note in weather.notes:
        record.note(note)
    if flows is None:
        record.warn("The history has no whole days, so nothing can be learnt from the weather.")
        return
    covered = sum(weather.covers(date.fromisoformat(day), flows.timezone) for day in flows.days)
    say = record.note if covered >= len(flows.days) / 2 else record.warn
    say(
        f"The weather covers {covered:,} of the history's {counted(len(flows.days), 'day')}, {flows.days[0]} to "
        f"{flows.days[-1]}. It runs from {weather.extent(flows.timezone)}."
    )
