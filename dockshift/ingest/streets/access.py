"""What OpenStreetMap's tags say about where a truck may drive.

- Footways, cycleways, tracks, driveways and parking aisles are left out, as are ways whose direction changes by the
  hour.
- A barrier closes a street, unless its access tags admit a truck or its kind does, as an unlocked gate's does.
- The most specific tag counts, so `oneway:motor_vehicle` comes before `oneway`.
- Roundabouts and motorways are one-way unless they are tagged otherwise.
"""

import re
from collections.abc import Mapping

# A large van.
TRUCK_HEIGHT = 2.5  # metres
TRUCK_WIDTH = 2.0
TRUCK_TONNES = 3.5

ROADS = (
    *(f"{road}{link}" for road in ("motorway", "trunk", "primary", "secondary", "tertiary") for link in ("", "_link")),
    *("unclassified", "residential", "living_street", "service", "road"),
)

_VEHICLES = ("goods", "motorcar", "motor_vehicle", "vehicle")  # the most specific first
_ACCESS = (*_VEHICLES, "access")
_ONEWAY = (*(f"oneway:{vehicle}" for vehicle in _VEHICLES), "oneway")
_ACCESS_BY_DIRECTION = [
    tuple(name for key in _ACCESS for name in (f"{key}:{direction}", key)) for direction in ("forward", "backward")
]
_HEIGHTS = ("maxheight", "maxheight:physical")
_LIMITS = {
    **dict.fromkeys(_HEIGHTS, TRUCK_HEIGHT),
    **dict.fromkeys(("maxwidth", "maxwidth:physical"), TRUCK_WIDTH),
    "maxweight": TRUCK_TONNES,
}
WAY_TAGS = (*_ACCESS, *_ONEWAY, *_LIMITS, "hgv", "highway", "service", "area", "junction", "tunnel")

_FORBIDDEN = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "taxi", "military", "permit"}
_ALLOWED = {"yes", "designated", "permissive", "destination", "delivery", "customers"}
_PRIVATE_SERVICE = {"driveway", "parking", "parking_aisle", "emergency_access", "drive-through", "private"}
_PASSABLE = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "sally_port"),
    *("no", "entrance", "arch", "cattle_grid", "toll_booth", "border_control", "checkpoint"),
}
_UNLIMITED = float("inf")


def is_drivable(tags: Mapping[str, str]) -> bool:
    """Tell whether a truck can use a way. One with no `highway` tag comes from a graph that was filtered already."""
    if tags.get("highway", "road") not in ROADS or tags.get("service") in _PRIVATE_SERVICE or tags.get("area") == "yes":
        return False
    if _keeps_trucks_out(tags) or _first(tags, _ONEWAY) == "reversible":
        return False
    return not all(_forbids(_first(tags, keys)) for keys in _ACCESS_BY_DIRECTION)


def is_blocked(tags: Mapping[str, str]) -> bool:
    """Tell whether a node is a barrier. Any barrier stops a truck, unless its kind or its tags let one through."""
    if not tags.get("barrier"):
        return False
    access = _first(tags, _ACCESS)
    if _forbids(access) or _keeps_trucks_out(tags) or tags.get("locked") == "yes":
        return True
    return not (_values(access) & _ALLOWED or all(_is_passable(kind, tags) for kind in _values(tags["barrier"])))


def allows_stopping(tags: Mapping[str, str]) -> bool:
    """Tell whether a station could be served from a way: not from a motorway, nor from a tunnel beneath it."""
    underground = tags.get("tunnel", "no") not in ("no", "building_passage")
    return not underground and not tags.get("highway", "").startswith("motorway")


def directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Return whether a way may be driven along its nodes, and against them."""
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    oneway = _first(tags, _ONEWAY) or ("yes" if implied else "no")
    along, against = (not _forbids(_first(tags, keys)) for keys in _ACCESS_BY_DIRECTION)
    return along and oneway not in ("-1", "reverse"), against and oneway not in ("yes", "true", "1")


def _is_passable(kind: str, tags: Mapping[str, str]) -> bool:
    if kind == "kerb":  # one at a crossing is the pavement's, though it is often mapped on the road
        return tags.get("kerb") in ("lowered", "flush", "no") or tags.get("highway") == "crossing"
    if kind == "height_restrictor":  # most are there to stop vans, so its height must be known
        return any(_limit(tags[key]) < _UNLIMITED for key in _HEIGHTS if key in tags)
    return kind in _PASSABLE


def _keeps_trucks_out(tags: Mapping[str, str]) -> bool:
    return _forbids(tags.get("hgv")) or any(_limit(tags[key]) < size for key, size in _LIMITS.items() if key in tags)


def _first(tags: Mapping[str, str], keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if key in tags:
            return tags[key]
    return None


def _forbids(access: str | None) -> bool:
    """Tell whether none of the users that a tag lists, as in `agricultural;forestry`, could be a truck."""
    return bool(access) and _values(access) <= _FORBIDDEN


def _values(text: str | None) -> set[str]:
    return {value.strip() for value in (text or "").split(";")} - {""}


def _limit(text: str) -> float:
    """Return a limit in metres or tonnes, or infinity if there is none that can be read."""
    if feet := re.fullmatch(r"(\d+)'(?:\s*(\d+)\")?", text):
        return int(feet[1]) * 0.3048 + int(feet[2] or 0) * 0.0254
    if amount := re.fullmatch(r"(\d+(?:\.\d+|,\d\d?)?)\s*(m|ft|t|kg|st|lbs)?", text):
        unit = {"ft": 0.3048, "kg": 0.001, "st": 0.907, "lbs": 0.000454}.get(amount[2], 1)
        return float(amount[1].replace(",", ".")) * unit
    return _UNLIMITED
