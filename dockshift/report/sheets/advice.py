"""What a sheet tells a crew that finds another level than was expected. `policies.sheets.by_rule` does as it says."""

from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.results.run import Run

ADVICE = {
    "quantity": "If a station's level is not as expected, still move the number given, or as many as you can.",
    "within": "If a station's level is not as expected, move the number given, but stop on reaching “Docked after”.",
    "level": "If a station's level is not as expected, move as many bikes as it takes to reach “Docked after”.",
}


def advice_for(run: Run) -> str:
    """Return the advice of the run's own rule if it has one, or else of the rule that does best in replays."""
    return ADVICE[run.settings.get("rule") or SheetsSettings.model_fields["rule"].default]
