"""Put each page together as one text. It holds no data and no secret, and its Content-Security-Policy is in its head.

A page's body is NAME.html. Its styles and scripts are the files NAME*.css and NAME*.js, in the order of their names.
"""

from functools import cache
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from dockshift.report.common.pages import asset, digest

_FOLDER = files("dockshift.server.pages")


@cache
def driver_page() -> str:
    """Return the page of any truck."""
    return _page("driver", shared=["sheets/assets/attempt.js", "sheets/assets/navigation.js"])


@cache
def dispatcher_page() -> str:
    """Return the dispatcher's page."""
    return _page("dispatcher", shared=["common/assets/axes.js", "common/assets/marks.js", "common/assets/viewport.js"])


def _page(name: str, shared: list[str]) -> str:
    styles = [asset("common/assets/report.css"), *_own(name, ".css")]
    scripts = [asset("common/assets/page.js"), *map(asset, shared), _text("api.js"), *_own(name, ".js")]
    frame = Environment(autoescape=True, undefined=StrictUndefined).from_string(_text("frame.html"))
    return frame.render(
        title=name.capitalize(),
        body=Markup(_text(f"{name}.html")),
        style=Markup("\n".join(styles)),
        script=Markup("\n".join(scripts)),
        digest=digest,
    )


def _own(page: str, suffix: str) -> list[str]:
    names = sorted(file.name for file in _FOLDER.iterdir())
    return [_text(name) for name in names if name.startswith(page) and name.endswith(suffix)]


def _text(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")
