"""A program written against the release keeps working: its names, parameters, settings and flags are all still here."""

import json
from dataclasses import field, make_dataclass
from pathlib import Path

import pytest
import typer

from dockshift.model.settings import default_settings
from tests.compatibility.public_surface import of_class, of_command, of_function, surface

RELEASED = json.loads(Path(__file__).with_name("public-surface.json").read_text())


def _holds(was, now):
    """What was required may gain a default, and a flag may become repeatable."""
    if was.startswith("value, ") and now == f"value (repeatable), [{was.removeprefix('value, ')}]":
        return True
    return now == was or (now is not None and was.endswith("required") and now.startswith(was.removesuffix("required")))


def breaks(released, now):
    """Return what is gone or has changed, and what something released now requires."""
    changed = [
        f"{key} was {was}; is {now.get(key, 'gone')}" for key, was in released.items() if not _holds(was, now.get(key))
    ]
    added = [key for key in now if key not in released and key.partition(":")[0] in released]
    return changed + [f"{key} is new and required" for key in added if now[key].endswith("required")]


def test_the_released_surface_is_whole():
    assert breaks(RELEASED, surface()) == []


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda city, days=7, more=0, *, seed=0, extra=None: 0, False),
        (lambda city, days=7: 0, True),
        (lambda town, days=7, *, seed=0: 0, True),
        (lambda city, days=8, *, seed=0: 0, True),
        (lambda city, more=0, days=7, *, seed=0: 0, True),
        (lambda city, *, days=7, seed=0: 0, True),
        (lambda city, days=7, *, seed=0, extra: 0, True),
    ],
    ids=["optional additions", "removed", "renamed", "default", "moved", "kind", "required addition"],
)
def test_a_function_may_only_gain_optional_parameters(function, broken):
    assert bool(breaks(of_function("f", lambda city, days=7, *, seed=0: 0), of_function("f", function))) == broken


def test_a_class_may_only_gain_members():
    def listing(*fields, **members):
        cls = make_dataclass("Plan", fields, namespace=members)
        cls.__module__ = "dockshift"
        return of_class("Plan", cls)

    released = listing("routes", stops=lambda self: 0)
    assert not breaks(
        released, listing("routes", ("day", int, field(default=0)), stops=lambda self: 0, new=lambda a: 0)
    )
    assert breaks(released, listing("routes")) != []
    assert breaks(released, listing("routes", stops=property(lambda self: 0))) != []
    assert breaks(released, listing("routes", "day", stops=lambda self: 0)) == ["Plan: day is new and required"]


def test_a_command_may_only_gain_optional_flags():
    def listing(function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        return of_command("solve", typer.main.get_command(app))

    released = listing(lambda city, seed="0": 0)
    assert not breaks(released, listing(lambda town, fast="no", seed="0": 0))
    for changed in (lambda city, rng="0": 0, lambda city, seed="1": 0, lambda city, out, seed="0": 0):
        assert breaks(released, listing(changed)) != []


def test_a_changed_setting_and_a_lost_name_are_noticed(monkeypatch):
    monkeypatch.setattr(
        "tests.compatibility.public_surface.default_settings", lambda: default_settings() | {"generations": 9}
    )
    assert breaks(RELEASED, surface()) == ["setting generations was 500; is 9"]
    monkeypatch.setattr("dockshift.__all__", [])
    assert "solve was callable; is gone" in breaks(RELEASED, surface())
