"""What holds for every command that writes: locks, full disks, Ray jobs and narrow code pages."""

import dataclasses
import errno
import json
import os
import resource
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import py7zr
import pytest

import dockshift
from dockshift import InputError, load_instance, load_run, save_instance, solve, synthetic_city
from dockshift.store.lock import locked
from dockshift.store.tuning.journal import Journal, TrialResult
from dockshift.tables.sources import sources
from tests.ingest.town import DEPOT, STATUS_HEADER, ZONE, morning, serving, write

CITY = synthetic_city(12, days=6)
SMALL = {"algorithm": "nsga2", "population": 10, "generations": 2}
QUIET = {"tracking": False, "ray": False}
TUNING = {"runs": 40, "settings": SMALL, "space": {"mutation_rate": [0.1, 0.2]}}


def status():
    return write("now.csv", "station_id,bikes", f"{CITY.stations.ids[0]},1")


def build(out):
    stations = write("list.csv", "id,lat,lon,capacity", "a,41.4,2.18,20")
    history = write("status.csv", STATUS_HEADER, *morning("2024-03-04", "a"))
    dockshift.build_instance(stations=stations, status=history, depot=DEPOT, timezone=ZONE, out=out)


def collect(out):
    def answer(path):
        feeds = {"en": {"feeds": [{"name": "station_status", "url": f"{url}/status.json"}]}}
        stations = {"stations": [{"station_id": "a", "num_bikes_available": 1}]}
        return 200, json.dumps({"last_updated": 1700000000, "data": feeds if "gbfs" in path else stations}), {}

    with serving(answer) as url:
        dockshift.collect(f"{url}/gbfs.json", out, snapshots=1)


WRITERS = {
    "solve": lambda out: solve(CITY, **SMALL, **QUIET, out=out),
    "study": lambda out: dockshift.run_study({"seeds": 1, "variants": {"a": SMALL}}, instance=CITY, **QUIET, out=out),
    "tune": lambda out: dockshift.tune(TUNING, instance=CITY, **QUIET, out=out),
    "save_instance": lambda out: save_instance(CITY, out),
    "build": build,
    "refresh": lambda out: dockshift.refresh_instance(CITY, status(), out=out),
    "collect": collect,
    "dispatch": lambda out: dockshift.dispatch(solve(CITY, **SMALL, **QUIET), out=out),
}
every_writer = pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@every_writer
def test_a_folder_in_use_is_refused_and_a_lock_leaves_nothing(writer):
    with locked(Path("runs/out")), pytest.raises(InputError, match=r"Another \w+ is working in runs/out"):
        writer("runs/out")
    assert not Path("runs").exists()
    Path("out").mkdir()
    Path("out/.lock").touch()  # as after a crash
    writer("out")
    assert os.listdir("out")
    assert not list(Path("out").rglob(".lock"))


def test_a_second_solve_is_refused_while_the_first_searches(cli):
    refusals = []

    def intrude(*_):
        if not refusals:
            refusals.append(cli("solve", "--out", "out", "--overwrite", "--no-tracking", status=2).stderr)

    run = solve(CITY, **SMALL, **QUIET, out="out", progress=intrude)
    assert "Another process is working in out" in refusals[0]
    assert load_run("out").record["id"] == run.record["id"]


def test_an_instance_in_use_is_not_refreshed_in_place():
    save_instance(CITY, "city")
    with locked(Path("city")), pytest.raises(InputError, match="Another process"):
        dockshift.refresh_instance("city", status())
    assert load_instance("city").digest == CITY.digest


def test_a_command_that_is_refused_after_it_took_the_lock_makes_no_folder():
    with pytest.raises(InputError, match="Your mutation should return"):
        solve(CITY, **SMALL, **QUIET, mutation=lambda order, rng: None, mutation_rate=1, out="runs/out")
    with pytest.raises(InputError, match="not a Ray address"):
        dockshift.run_study("smoke", ray="locall", tracking=False, out="runs/out")
    assert os.listdir() == []


@pytest.fixture
def ray_job(tmp_path, monkeypatch):
    """Work in a folder named as Ray names a job's, and return where results outlive it."""
    (folder := tmp_path / "runtime_resources" / "working_dir_files" / "_ray_pkg_1").mkdir(parents=True)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path / "dockshift-results"


@every_writer
def test_what_a_ray_job_writes_is_found_by_the_job_and_outlives_it(writer, ray_job):
    writer("runs/out")
    names = os.listdir("runs/out")
    shutil.rmtree("runs")
    assert names
    assert os.listdir(ray_job / "runs/out") == names


def test_a_ray_job_can_read_and_repeat_its_own_steps(ray_job):
    save_instance(CITY, "city")
    first, again = (solve("city", **SMALL, **QUIET, out="run") for _ in range(2))
    assert first.record["id"] == again.record["id"]
    assert dockshift.write_report("run", out="page.html") == ray_job / "page.html"


@contextmanager
def no_room():
    """Make writes fail as on a full disk: with an error that has no path."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (16, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_write_that_finds_no_room_names_its_path():
    run, journal = solve(CITY, **SMALL, **QUIET), Journal(Path("out.jsonl"))
    for writer in (
        *(WRITERS[name] for name in ("solve", "study", "tune", "save_instance", "collect")),
        lambda out: save_instance(CITY, out, parquet=True),
        lambda out: dockshift.write_report(run, out=out),
        lambda out: journal.add(TrialResult("a", {}, [0], [1.0], True, 1.0)),
    ):
        with pytest.raises(OSError, match="'out") as failure, no_room():
            writer("out")
        assert failure.value.errno == errno.EFBIG
        assert not Path("out").exists() or not os.listdir("out")


def test_an_archive_with_no_room_to_unpack_is_not_called_damaged():
    with py7zr.SevenZipFile("status.7z", "w") as archive:
        archive.writestr("a,b\n" * 100, "status.csv")
    with pytest.raises(OSError, match=tempfile.gettempdir()), no_room():
        list(sources(Path("status.7z")))


def test_any_name_can_be_printed_to_a_pipe_in_a_narrow_code_page(cli):
    save_instance(dataclasses.replace(CITY, name="Łódź"), "city")
    flags = ("--algorithm", "nsga2", "--generations", 2, "--no-tracking", "--out", "run")
    done = cli("solve", "city", *flags, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    assert done.stdout.startswith(r"\u0141ód\u017a: ")
