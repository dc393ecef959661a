"""What the writer needs of a store, and how MLflow's client does it for any store."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from dockshift.platform.tracking.store import open_store, retried

Files = Mapping[str, Path | str]  # by name: a path, or the text


class Point(NamedTuple):
    """One value of a metric."""

    metric: str
    value: float
    timestamp: int  # milliseconds since 1970, like every time in a store
    step: int


class FoundRun(NamedTuple):
    """A run, as a search returns it."""

    run_id: str
    status: str
    tags: Mapping[str, str]


class RunValues(NamedTuple):
    """A run's parameters, and the latest value of each metric."""

    params: Mapping[str, str]
    metrics: Mapping[str, float]


class Dataset(NamedTuple):
    """What a run worked on, in MLflow's terms. The last two are JSON."""

    name: str
    digest: str
    source_type: str
    source: str
    profile: str


class Backend(Protocol):
    """The runs of one experiment. What is written may wait until `flush`, but is never stored out of order."""

    experiment: str  # its id

    def experiment_tags(self) -> Mapping[str, str]:
        """Return the experiment's tags."""

    def tag_experiment(self, tag: str, value: str) -> None:
        """Set a tag of the experiment."""

    def untag_experiment(self, tag: str) -> None:
        """Remove a tag of the experiment, if it is there."""

    def search(self, tag: str, value: str) -> Iterator[FoundRun]:
        """Yield each run that has this tag and is not deleted."""

    def read(self, run_id: str) -> RunValues:
        """Return what a run holds."""

    def create(self, name: str, started: int, tags: Mapping[str, str]) -> str:
        """Start a run, and return its id."""

    def write(self, run_id: str, points: Sequence[Point], params: Mapping[str, str], tags: Mapping[str, str]) -> None:
        """Add to a run. A point that it has already is dropped."""

    def link(self, run_id: str, dataset: Dataset) -> None:
        """Give a run a dataset, unless it has it."""

    def attach(self, run_id: str, files: Files) -> None:
        """Give a run copies of files."""

    def reopen(self, run_id: str, name: str) -> None:
        """Mark a run as running, under this name."""

    def end(self, run_id: str, status: str, finished: int) -> None:
        """Mark a run as ended."""

    def delete(self, run_id: str) -> None:
        """Move a run to the deleted runs."""

    def flush(self) -> None:
        """Store whatever waits."""


class ClientBackend(Backend):
    """Any store, through MLflow's client."""

    def __init__(self, uri: str) -> None:
        self._client, self.experiment = open_store(uri)

    def experiment_tags(self) -> Mapping[str, str]:
        return dict(self._client.get_experiment(self.experiment).tags)

    def tag_experiment(self, tag: str, value: str) -> None:
        self._client.set_experiment_tag(self.experiment, tag, value)

    def untag_experiment(self, tag: str) -> None:
        from mlflow.exceptions import MlflowException

        with suppress(MlflowException):  # another process was first, or the server is too old to remove one
            self._client.delete_experiment_tag(self.experiment, tag)

    def search(self, tag: str, value: str) -> Iterator[FoundRun]:
        return self._matching(f"tags.`{tag}` = '{value}'")

    def _matching(self, condition: str) -> Iterator[FoundRun]:
        token = None
        while True:
            page = self._client.search_runs([self.experiment], condition, max_results=200, page_token=token)
            for run in page:
                yield FoundRun(run.info.run_id, run.info.status, run.data.tags)
            token = page.token
            if not token:
                return

    def read(self, run_id: str) -> RunValues:
        stored = self._client.get_run(run_id).data
        return RunValues(stored.params, stored.metrics)

    def create(self, name: str, started: int, tags: Mapping[str, str]) -> str:
        def create() -> str:
            return str(self._client.create_run(self.experiment, started, dict(tags), name).info.run_id)

        def find_or_create() -> str:
            for run in self._matching(f"attributes.start_time = {started}"):
                if tags.items() <= run.tags.items():
                    return run.run_id
            return create()

        return retried(create, again=find_or_create)

    def write(self, run_id: str, points: Sequence[Point], params: Mapping[str, str], tags: Mapping[str, str]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        self._client.log_batch(
            run_id,
            [Metric(*point) for point in points],
            [Param(*param) for param in params.items()],
            [RunTag(*tag) for tag in tags.items()],
            synchronous=True,
        )

    def link(self, run_id: str, dataset: Dataset) -> None:
        from mlflow import entities

        inputs = [entities.DatasetInput(entities.Dataset(**dataset._asdict()))]
        retried(lambda: self._client.log_inputs(run_id, inputs))

    def attach(self, run_id: str, files: Files) -> None:
        with tempfile.TemporaryDirectory(prefix="dockshift-") as staging:
            copy_files(files, Path(staging))
            self._client.log_artifacts(run_id, staging)

    def reopen(self, run_id: str, name: str) -> None:
        self._client.update_run(run_id, "RUNNING", name)

    def end(self, run_id: str, status: str, finished: int) -> None:
        self._client.set_terminated(run_id, status, finished)

    def delete(self, run_id: str) -> None:
        self._client.delete_run(run_id)

    def flush(self) -> None:
        """Nothing waits."""


def copy_files(files: Files, folder: Path) -> None:
    """Put files in a folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            shutil.copyfile(content, folder / name)
        else:
            (folder / name).write_bytes(content.encode())
