"""`plans.json`, as a run writes it or a person edits it."""

import json
from collections.abc import Sequence
from pathlib import Path

from dockshift.model.errors import InputError, unknown_name
from dockshift.model.plan import Plan
from dockshift.store.records import check_format
from dockshift.tables.text import read_json

FORMAT = 1
_EXAMPLE = '{"format": 1, "plans": [{"plan": 0, "routes": [["1", "3"], ["7"]]}]}'


def plans_text(plans: Sequence[Plan]) -> str:
    """Return the file's content, with a line per plan."""
    lines = ",\n".join(_plan_line(number, plan) for number, plan in enumerate(plans))
    return f'{{"format": {FORMAT}, "plans": [\n{lines}\n]}}\n'


def _plan_line(number: int, plan: Plan) -> str:
    entry: dict[str, object] = {"plan": number, "routes": plan.routes}
    if plan.quantities is not None:
        entry["quantities"] = plan.quantities
    return json.dumps(entry, ensure_ascii=False, separators=(",", ":"))


def read_plans(path: Path) -> dict[int, Plan]:
    """Return the plans of a file or a run folder, by number."""
    if path.is_dir():
        path /= "plans.json"
    content = read_json(path)
    if not isinstance(content, dict) or not isinstance(content.get("plans"), list):
        raise InputError(f"{path} has no list of plans. It should look like {_EXAMPLE}")
    check_format(path, content.get("format", FORMAT), FORMAT)
    plans: dict[int, Plan] = {}
    for position, entry in enumerate(content["plans"]):
        number = position
        if isinstance(entry, dict):
            number = entry.get("plan", position)
        try:
            number = _plan_number(number)
            if number in plans:
                raise InputError("Two plans have this number. Give each its own.")
            plans[number] = _plan(entry)
        except InputError as error:
            raise InputError(f"{path}, plan {number}: {error}") from None
    return plans


def _plan_number(value: object) -> int:
    if isinstance(value, str) and value.isdecimal():
        return _whole(int(value))
    return _whole(value)


def _plan(entry: object) -> Plan:
    if not isinstance(entry, dict) or "routes" not in entry:
        raise InputError(f"It has no routes. The file should look like {_EXAMPLE}")
    for key in entry.keys() - {"quantities"}:
        if key.lower().startswith("quant"):  # other keys are a person's notes, but ignoring this one changes the score
            raise unknown_name("key", key, ["quantities"])
    routes = tuple(tuple(map(_station, route)) for route in _lists(entry, "routes"))
    if entry.get("quantities") is None:
        return Plan(routes)
    quantities = tuple(tuple(map(_whole, route)) for route in _lists(entry, "quantities"))
    return Plan(routes, quantities)


def _lists(entry: dict[str, object], key: str) -> list[list[object]]:
    lists = entry[key]
    if not isinstance(lists, list) or not all(isinstance(item, list) for item in lists):
        raise InputError(f"Its {key} should be a list of lists, one for each truck.")
    return lists


def _station(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    return str(_whole(value, "a station id"))


def _whole(value: object, meaning: str = "a whole number") -> int:
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1 or abs(value) >= 2**63:
        raise InputError(f"{value!r} is not {meaning}.")
    return int(value)
