import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from dockshift import InputError
from dockshift.model.live.state import Slot, Truck
from dockshift.store.live.database import FILE_NAME, Database

KILLED = """
import os, pathlib, signal, sys
from dockshift.store.live.database import Database
database = Database(pathlib.Path(sys.argv[1]))
with database.transaction():
    database.add_request(1, "kept")
with database.transaction():
    database.add_request(1, "cut short")
    os.kill(os.getpid(), signal.SIGKILL)
"""


def altered(folder, statement):
    with closing(Database(folder)) as database, database.transaction():
        database.save_slot(Slot(Truck(1, "van", 0), "hush"))
    with closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None)) as sql:
        sql.execute(statement)


def test_only_the_owner_can_read_it_even_after_a_copy_and_every_commit_is_synced(tmp_path):
    for _ in range(2):
        with closing(Database(tmp_path)) as database:
            assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o600] * 3
            assert database._sql.execute("PRAGMA synchronous").fetchone() == (2,)
        database.path.chmod(0o644)


def test_a_kill_keeps_whole_transactions_only(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=False).returncode == -9
    with closing(Database(tmp_path)) as database:
        assert [database.add_request(1, tap) for tap in ("kept", "cut short")] == [False, True]


def test_a_later_format_is_refused(tmp_path):
    altered(tmp_path, "PRAGMA user_version = 4")
    with pytest.raises(InputError, match=r"has format 4.*Upgrade"):
        Database(tmp_path)


def test_a_damaged_record_is_refused_without_showing_its_secret(tmp_path):
    altered(tmp_path, """UPDATE trucks SET slot = '{"secret": "hush"}'""")
    with pytest.raises(InputError, match="record is damaged") as error:
        Database(tmp_path)
    assert "hush" not in str(error.value)


def test_another_file_of_that_name_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database " * 20)
    with pytest.raises(InputError, match="Restore it from a backup"):
        Database(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "not a database " * 20
