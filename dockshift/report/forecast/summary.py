"""What the command prints and the page opens with: the day beside a usual one, and why they differ."""

from datetime import datetime
from zoneinfo import ZoneInfo

from dockshift.model.forecast import DayForecast, Reason
from dockshift.report.common.wording import bikes

_LEAST_CHANGE = 0.005  # anything smaller would be written as 0%


def summary_lines(forecast: DayForecast) -> list[str]:
    """Return the day's total, the reasons, the self-check and the notes."""
    expected = forecast.departures.mean.sum()
    usual = forecast.departures.usual.sum()
    lines = [f"{period_of(forecast)}: an estimated {bikes(expected)} departures, {against_usual(expected, usual)}."]
    if reasons := main_reasons(forecast):
        lines.append(f"Why: {', '.join(f'{reason.name} {signed_change(reason.factor)}' for reason in reasons)}.")
    if forecast.check is not None:
        lines.append(str(forecast.check))
    return [*lines, *forecast.notes]


def period_of(forecast: DayForecast) -> str:
    """Return "Monday 2016-10-03", and the first hour if the day had begun by then."""
    first = local_times(forecast)[0]
    before = datetime.fromtimestamp(forecast.starts[0] - 1, first.tzinfo)
    if before.date() == first.date():
        return f"{first:%A %Y-%m-%d, from %H:%M}"
    return f"{first:%A %Y-%m-%d}"


def local_times(forecast: DayForecast) -> list[datetime]:
    """Return when each hour begins."""
    return [datetime.fromtimestamp(start, ZoneInfo(forecast.timezone)) for start in forecast.starts]


def against_usual(expected: float, usual: float) -> str:
    """Return "12% fewer than the usual 1,200"."""
    if usual == 0:
        return "where there are usually none"
    change = expected / usual - 1
    if abs(change) < _LEAST_CHANGE:
        return "as usual"
    return f"{abs(change):.0%} {'more' if change > 0 else 'fewer'} than the usual {bikes(usual)}"


def main_reasons(forecast: DayForecast) -> list[Reason]:
    """Return the reasons that show, the strongest first."""
    reasons = [_named(reason) for reason in forecast.reasons if abs(reason.factor - 1) >= _LEAST_CHANGE]
    return sorted(reasons, key=lambda reason: -abs(reason.factor - 1))


def signed_change(factor: float) -> str:
    """Return "+12%" for 1.12."""
    return f"{factor - 1:+.0%}"


def _named(reason: Reason) -> Reason:
    """Keep a dry day from reading as if rain brought riders out. A usual day has some."""
    if reason.name == "rain" and reason.factor > 1:
        return reason._replace(name="less rain")
    return reason
