"""Following a SQLite store that was moved or copied. MLflow records where each run's files are as an absolute path."""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from dockshift.platform.tracking.schema import has_known_revision


def follow_move(database: Path, files: Path, experiment_name: str) -> None:
    """Point the runs whose files are now in `files` at them, and have their experiments write there too.

    The named experiment is also pointed at `files` if its old folder is gone. Runs whose files stayed in the old
    folder keep their paths. A store of an unknown revision is left as it is.
    """
    root = files.as_uri()
    with closing(sqlite3.connect(database, timeout=20)) as store, store:
        if not has_known_revision(store):
            return
        elsewhere = store.execute(
            "SELECT experiment_id, name, artifact_location FROM experiments "
            "WHERE artifact_location LIKE 'file:%/' || ? AND artifact_location != ?",
            (files.name, root),
        ).fetchall()
        for experiment, name, old_root in elsewhere:
            runs = store.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", (experiment,)).fetchall()
            moved = [run for (run,) in runs if (files / run).is_dir()]
            old_folder = Path(url2pathname(urlsplit(old_root).path))
            if moved or (name == experiment_name and not old_folder.exists()):
                store.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (root, experiment)
                )
                store.executemany(
                    "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
                    [(f"{root}/{run}/artifacts", run) for run in moved],
                )
