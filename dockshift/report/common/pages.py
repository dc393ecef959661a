"""Fill in a template. Styles and scripts are inlined, so that each page is one file that works offline."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dockshift import __version__
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.phrases import counted
from dockshift.report.common import wording

STREETS_CREDIT = "© OpenStreetMap contributors"


def render(template: str, **values: object) -> str:
    """Return a template's text. Every value is escaped."""
    return _environment().get_template(template).render(values)


def asset(name: str) -> Markup:
    """Return a style sheet or a script."""
    return Markup((files("dockshift.report") / name).read_text("utf-8"))


def digest(text: str) -> str:
    """Return a hash as a Content-Security-Policy spells it."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("dockshift", "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        asset=asset, stored_fleet=stored_fleet, version=__version__, streets_credit=STREETS_CREDIT
    )
    environment.filters.update(
        counted=counted,
        kilometres=wording.kilometres,
        bikes=wording.bikes,
        duration=wording.duration,
        printable=wording.printable,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
