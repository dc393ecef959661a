"""The one writer to MLflow. Everything it writes has a key, so writing it again adds nothing."""

import hashlib
import json
import logging
import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from dockshift.platform.tracking import markdown, views
from dockshift.platform.tracking.backend import Backend, ClientBackend, Dataset, Files, Point
from dockshift.platform.tracking.sqlite_backend import sqlite_backend
from dockshift.platform.tracking.views import PARENT_TAG, SOURCE_TAG, View

_KEY_TAG = "dockshift.id"
_SCORES_TAG = "dockshift.scores"
_REPORT = "report.html"
_LONGEST_VALUE = 6_000  # MLflow's limit for a parameter
_LONGEST_NAME = 240
_FIRST_METRIC = "hypervolume"  # Compare opens on the metric that was stored first
_ENDED = ("FINISHED", "FAILED")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """One MLflow run. `history` has columns of equal length, one of them `step`. A file is a path, or its text.

    Its description is made of `result`, which is a line of plain text, `table`, which is Markdown, and `notes`.
    """

    key: str
    name: str
    params: Mapping[str, object] = field(default_factory=dict)
    metrics: Mapping[str, float] = field(default_factory=dict)
    history: Mapping[str, Sequence[float]] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    files: Files = field(default_factory=dict)
    finished: float = field(default_factory=time.time)  # seconds since 1970
    seconds: float = 0.0
    failed: bool = False
    instance: Mapping[str, Any] | None = None  # as records have it: name, hash, stations
    headline: str = ""  # its main score, from `views.headline`
    result: str = ""
    table: str = ""
    notes: Sequence[str] = ()
    view: View | None = None  # of its children


class _StoredRun(NamedTuple):
    run_id: str
    complete: bool
    scores_digest: str | None = None


def open_backend(uri: str) -> Backend:
    """Return the quickest way to write to a store."""
    if direct := sqlite_backend(uri):
        return direct
    client = ClientBackend(uri)  # which makes the store and the experiment, if they are what was missing
    return sqlite_backend(uri) or client


def _digest(words: str) -> str:
    return hashlib.sha256(words.encode()).hexdigest()


def _dataset(instance: Mapping[str, Any]) -> Dataset:
    return Dataset(
        name=instance["name"][:_LONGEST_NAME] or "instance",
        digest=instance["hash"][:8],
        source_type="dockshift",
        source=json.dumps({"hash": instance["hash"]}),
        profile=json.dumps({"stations": instance["stations"]}),
    )


def _points(entry: Entry) -> list[Point]:
    """Return the finite points. Their times come from the entry, not the clock, so MLflow drops any written twice."""
    end = int(entry.finished * 1000)
    steps = entry.history.get("step", ())
    if "seconds" in entry.history:
        times = [end - int((entry.seconds - spent) * 1000) for spent in entry.history["seconds"]]
    else:
        times = [end] * len(steps)
    points = [Point(name, float(value), end, 0) for name, value in entry.metrics.items()]
    for name, values in entry.history.items():
        if name != "step":
            curve = zip(values, times, steps, strict=True)
            points += [Point(name, float(value), when, int(step)) for value, when, step in curve]
    points.sort(key=lambda point: point.metric != _FIRST_METRIC)
    return [point for point in points if math.isfinite(point.value)]


class Writer:
    """Writes runs to a store: on their own or, once `begin` has named a parent, as its children.

    Children may wait, to be stored together, until `flush` or `end`.
    """

    def __init__(self, uri: str) -> None:
        self._uri = uri
        self._store = open_backend(uri)
        self._parent_key = ""
        self._parent: str | None = None
        self._known: dict[str, _StoredRun] = {}

    def begin(self, parent: Entry) -> str:
        """Create the parent run, or take up the one with the same key and its children. Return MLflow's id for it."""
        self._parent_key = parent.key
        self._parent = None  # so that it is not made a child of an earlier parent
        stored = self._find(parent.key) or self._create(parent)
        self._parent = stored.run_id
        self._store.reopen(self._parent, self._name(parent))
        self._known = self._search(PARENT_TAG, self._parent)
        self.describe(parent)
        return self._parent

    def describe(self, parent: Entry) -> None:
        """Add to the parent. MLflow never lets a parameter change, so whatever may change belongs in tags."""
        assert self._parent is not None
        stored = self._store.read(self._parent)
        params = {name: value for name, value in parent.params.items() if name not in stored.params}
        metrics = {name: value for name, value in parent.metrics.items() if stored.metrics.get(name) != value}
        news = replace(parent, params=params, metrics=metrics, finished=time.time())
        self._write(self._parent, self._described(self._parent, news))
        if parent.view is not None:
            saved = views.saved_view(parent.view, self._name(parent), self._parent, saved=parent.finished)
            self._store.tag_experiment(views.view_tag(self._parent), saved)
            self._store.tag_experiment(views.LATEST_TAG, self._parent)
            for tag in views.surplus_views(self._store.experiment_tags()):
                self._store.untag_experiment(tag)

    def log(self, key: str, make: Callable[[], Entry]) -> str:
        """Write a run unless it is there already, completing one that was cut short. Return MLflow's id for it."""
        known = self._known.get(key) if self._parent else self._find(key)
        if known is None or not known.complete:
            entry = make()
            known = known or self._create(entry)
            self._write(known.run_id, self._described(known.run_id, entry))
            self._end(known.run_id, "FAILED" if entry.failed else "FINISHED", entry.finished)
            self._known[key] = known._replace(complete=True)
        if self._parent is None:
            self._store.tag_experiment(views.LATEST_TAG, views.OVERVIEW_KEY)
            self.flush()
            self._announce(known.run_id)
        return known.run_id

    def score(
        self, key: str, metrics: Mapping[str, float], tags: Mapping[str, str] | None = None, *, headline: str = ""
    ) -> None:
        """Give a child metrics that may change later, such as indicators. Unchanged ones are not written again."""
        known = self._known[key]
        tags = tags or {}
        digest = _digest(repr([*sorted(metrics.items()), *tags.items(), headline]))[:16]
        if known.scores_digest != digest:
            scores = Entry(key, "", metrics=metrics, tags={**tags, _SCORES_TAG: digest}, headline=headline)
            self._write(known.run_id, scores)
            self._known[key] = known._replace(scores_digest=digest)

    def keep_only(self, keys: Collection[str]) -> None:
        """Move the other children to MLflow's deleted runs, from where they can be restored."""
        for key in self._known.keys() - set(keys):
            self._store.delete(self._known.pop(key).run_id)

    def end(self, status: str) -> None:
        """Close the parent."""
        assert self._parent is not None
        self._end(self._parent, status, time.time())
        self.flush()
        self._announce(self._parent)

    def abandon(self) -> None:
        """After a failure, mark the parent as killed if the store allows, so that it does not seem to run for ever."""
        if self._parent is not None:
            with suppress(Exception):  # the first failure is the one to report
                self._end(self._parent, "KILLED", time.time())
                self.flush()

    def flush(self) -> None:
        """Store whatever waits."""
        self._store.flush()

    def _announce(self, run_id: str) -> None:
        last_port = self._store.experiment_tags().get(views.PORT_TAG, "")
        port = int(last_port) if last_port.isdecimal() else views.PORT
        page = views.run_page(self._store.experiment, run_id)
        if line := views.directions(self._uri, page, port):
            logger.info("%s", line)

    def _name(self, entry: Entry) -> str:
        """Return the name with a short hash that tells repeats of the same work apart. A child has its parent's."""
        return f"{entry.name[:_LONGEST_NAME]} ({_digest(self._parent_key or entry.key)[:4]})"

    def _described(self, run_id: str, entry: Entry) -> Entry:
        """Return the entry with its description among its tags."""
        links = self._links(run_id, entry)
        if description := markdown.description(entry.result, links, entry.table, entry.notes, _LONGEST_VALUE):
            return replace(entry, tags={**entry.tags, "mlflow.note.content": description})
        return entry

    def _links(self, run_id: str, entry: Entry) -> dict[str, str]:
        """Return addresses by label. A child's lead to its parent's report and view, which come when the work ends."""
        experiment = self._store.experiment
        links = {}
        own_report = "Open the report"
        if self._parent and run_id != self._parent:
            links["Open the report"] = views.run_page(experiment, self._parent, _REPORT)
            links["Compare with the others"] = views.view_page(experiment, self._parent)
            own_report = "This run's own report"
        if _REPORT in entry.files:
            links[own_report] = views.run_page(experiment, run_id, _REPORT)
        if entry.view is not None:
            links[entry.view.title] = views.view_page(experiment, run_id)
        return links

    def _end(self, run_id: str, status: str, finished: float) -> None:
        self._store.end(run_id, status, int(finished * 1000))

    def _find(self, key: str) -> _StoredRun | None:
        return self._search(_KEY_TAG, key).get(key)

    def _search(self, tag: str, value: str) -> dict[str, _StoredRun]:
        """Return the runs that have a tag, by key."""
        if "'" in value:
            raise ValueError(f"the id {value!r} is not one of dockshift's")
        stored = {}
        for run in self._store.search(tag, value):
            if key := run.tags.get(_KEY_TAG):
                stored[key] = _StoredRun(run.run_id, run.status in _ENDED, run.tags.get(_SCORES_TAG))
        return stored

    def _create(self, entry: Entry) -> _StoredRun:
        tags = {_KEY_TAG: entry.key, SOURCE_TAG: "dockshift"}
        if self._parent:
            tags[PARENT_TAG] = self._parent
        started = int((entry.finished - entry.seconds) * 1000)
        run_id = self._store.create(self._name(entry), started, tags)
        return _StoredRun(run_id, complete=False)

    def _write(self, run_id: str, entry: Entry) -> None:
        tags = dict(entry.tags)
        if entry.result:
            tags["result"] = entry.result
        if entry.headline:
            tags[SOURCE_TAG] = entry.headline
        self._store.write(
            run_id,
            _points(entry),
            {name: str(value)[:_LONGEST_VALUE] for name, value in entry.params.items() if value is not None},
            {name: value[:_LONGEST_VALUE] for name, value in tags.items()},
        )
        if entry.instance is not None:
            self._store.link(run_id, _dataset(entry.instance))
        if entry.files:
            self._store.attach(run_id, entry.files)
