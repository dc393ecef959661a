"""Pages of MLflow's UI: their addresses, and the tables of runs that it keeps as saved views.

A saved view is a tag of the experiment, in a format that MLflow does not document. Without it, the 4 to 6 columns that
show who won must be picked by hand for each study, and so must the filter and the order. No run's data depends on it.

On Back or a reload, MLflow keeps a view's filter and order, but shows its own columns again. Of those, only Source
takes free text, so a run's main score goes there.
"""

import json
import math
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from dockshift.platform.tracking.markdown import number
from dockshift.platform.tracking.store import artifact_root, is_server, store_uri, without_password

HOST = "127.0.0.1"
PORT = 5000
PORT_TAG = "dockshift.port"  # of the experiment: where `dockshift ui` last served it
LATEST_TAG = "dockshift.latest_view"  # of the experiment: the key of the view that shows the latest work
PARENT_TAG = "mlflow.parentRunId"
SOURCE_TAG = "mlflow.source.name"
OVERVIEW_KEY = "dockshift"
MOST_VIEWS = 20  # of parents. Once an experiment has 40 views, the UI lets users save no more
_SAVED = "dockshiftSavedAt"
_SIDEBAR = "workflowType=machine_learning"  # else it lists tools for language models
_NAME = "attributes.`Run Name`"
_DATASET = "attributes.`Dataset`"
_SOURCE = "attributes.`Source`"


class View(NamedTuple):
    """A table of runs. A column is named as in MLflow's filters, such as `metrics.rhv`, and has a width in pixels."""

    title: str
    columns: Mapping[str, int]
    order: str
    ascending: bool = False
    only: str = ""  # a filter


OVERVIEW = View(
    "All results",
    {"tags.result": 480, "metrics.hypervolume": 130, "metrics.search_seconds": 140, "metrics.evaluations": 120},
    "attributes.start_time",
    only=f"tags.`{PARENT_TAG}` IS NULL",
)


def headline(score: float, name: str) -> str:
    """Return a run's main score for the column Source, which is so narrow that the figure goes first."""
    if not math.isfinite(score):
        return ""
    return f"{number(score)} {name}"


def view_tag(key: str) -> str:
    """Return the name of the experiment's tag that holds a view."""
    return f"mlflow.sharedViewState.{key}"


def saved_view(view: View, name: str, parent: str | None = None, *, saved: float) -> str:
    """Return the value of that tag, `saved` at a time. With a parent, the view lists only its children."""
    columns = {_quoted(column): width for column, width in view.columns.items()}
    filters = []
    if parent:
        filters.append(f"tags.`{PARENT_TAG}` = '{parent}'")
    if view.only:
        filters.append(view.only)
    state = {
        "searchFilter": " AND ".join(filters),
        "orderByKey": _quoted(view.order),
        "orderByAsc": view.ascending,
        "selectedColumns": [_DATASET, _SOURCE, *columns],
        "columnOrder": [_NAME, *columns, _DATASET, _SOURCE],
        "columnWidths": {_NAME: 300, _DATASET: 170, **columns},
    }
    return json.dumps({"name": name, "createdAt": 0, "state": json.dumps(state), _SAVED: saved})


def surplus_views(tags: Mapping[str, str]) -> list[str]:
    """Return the experiment's tags that hold our views of parents, other than the latest. Users' views never count."""
    saved = {}
    for tag, text in tags.items():
        if not tag.startswith(view_tag("")) or tag == view_tag(OVERVIEW_KEY):
            continue
        with suppress(ValueError, LookupError, TypeError):  # not ours, then
            view = json.loads(text)
            if view["createdAt"] == 0 and view.keys() <= {"name", "createdAt", "state", _SAVED}:
                saved[tag] = view.get(_SAVED, 0)
    return sorted(saved, key=saved.__getitem__)[:-MOST_VIEWS]


def _quoted(column: str) -> str:
    kind, name = column.split(".", 1)
    if kind == "attributes":
        return column
    return f"{kind}.`{name}`"


def view_page(experiment: str, key: str) -> str:
    """Return the address of a saved view, from the UI's root."""
    return f"#/experiments/{experiment}/runs?viewStateShareKey={key}&{_SIDEBAR}"


def run_page(experiment: str, run_id: str, file: str = "") -> str:
    """Return the address of a run, or of one of its files, from the UI's root."""
    page = f"#/experiments/{experiment}/runs/{run_id}"
    if file:
        page += f"/artifacts/{file}"
    return f"{page}?{_SIDEBAR}"


def directions(uri: str, page: str, port: int) -> str | None:
    """Say where a page is, and how to serve it if the store is not a server. A hosted store has its own addresses."""
    if is_server(uri):
        without_login = re.sub(r"://[^/]*@", "://", uri)
        return f"MLflow: {without_login.rstrip('/')}/{page}"
    if artifact_root(uri) is None:
        return None
    command = ["dockshift", "ui"]
    if uri != store_uri():
        command += ["--tracking", uri]
    if port != PORT:
        command += ["--port", str(port)]
    return f"MLflow: http://{HOST}:{port}/{page} (served by: {without_password(shlex.join(command))})"
