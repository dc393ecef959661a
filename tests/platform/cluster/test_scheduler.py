import importlib
import os
import runpy
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
import ray

from dockshift import load_run, load_study, run_study, save_instance, solve, synthetic_city
from dockshift.platform.cluster.connection import ClusterSize
from dockshift.platform.cluster.scheduler import _attempt_batch, scheduler

CITY = synthetic_city(25, days=10)

pytestmark = pytest.mark.usefixtures("local_ray")


@pytest.mark.parametrize(("address", "workers", "window"), [(None, None, 1), ("local", None, 4), ("local", 1, 1)])
def test_tasks_are_drawn_as_needed_and_an_error_spoils_only_its_own(address, workers, window):
    drawn, outcomes = [], {}
    with scheduler(60, address=address, workers=workers) as runner:
        for outcome in runner.map(lambda shared, task: shared // task, (drawn.append(n) or n for n in range(20))):
            assert len(drawn) - len(outcomes) <= window
            outcomes[outcome.task] = outcome
    assert outcomes.pop(0).error.startswith("ZeroDivisionError")
    assert {task: outcome.result for task, outcome in outcomes.items()} == {n: 60 // n for n in range(1, 20)}


def test_a_lost_worker_is_retried_but_not_for_ever(tmp_path):
    def crash(folder, task):
        if task == "always" or (task == "once" and not (folder / task).exists()):
            (folder / task).touch()
            os._exit(1)
        return task

    with scheduler(tmp_path, address="local") as runner:
        outcomes = {outcome.task: outcome for outcome in runner.map(crash, ["always", "once", "never"])}
    assert (outcomes["once"].result, outcomes["never"].result) == ("once", "never")
    assert "worker was lost" in outcomes["always"].error


@pytest.fixture
def batching(monkeypatch):
    """Yield a scheduler that batches as it would for 64 cores, though it has only two batches in flight."""
    monkeypatch.setattr(ClusterSize, "cores", 64)
    with scheduler(None, address="local") as runner:
        monkeypatch.setattr(runner, "_window", lambda: 2)
        yield runner


def test_short_tasks_travel_in_batches_and_one_that_kills_its_worker_spoils_only_itself(batching):
    def message(_, task):
        return os._exit(1) if task == 30 else (task, ray.get_runtime_context().get_task_id())

    outcomes = sorted(batching.map(message, range(60)), key=lambda outcome: outcome.task)
    assert "worker was lost" in outcomes.pop(30).error
    assert [outcome.result[0] for outcome in outcomes] == [*range(30), *range(31, 60)]
    assert max(Counter(outcome.result[1] for outcome in outcomes).values()) == 5


def test_a_long_task_gives_back_the_rest_of_its_batch(batching, monkeypatch):
    long = 2  # the first of the first batch that is not single

    def with_a_stopped_clock(function, _shared, batch):
        """Do a batch on a worker, where time passes only when a task says so."""
        visit = SimpleNamespace(id=ray.get_runtime_context().get_task_id(), tasks=batch.tasks, seconds=0)
        with mock.patch("dockshift.platform.cluster.batches.time", SimpleNamespace(monotonic=lambda: visit.seconds)):
            return _attempt_batch(function, visit, batch)

    def message(visit, task):
        if task == long:
            visit.seconds += 3_600
        return visit

    monkeypatch.setattr(batching, "_remote", ray.remote(with_a_stopped_clock))
    outcomes = sorted(batching.map(message, range(20)), key=lambda outcome: outcome.task)
    assert [outcome.task for outcome in outcomes] == list(range(20))
    visit = outcomes[long].result
    assert len(visit.tasks) == 5
    assert [outcome.task for outcome in outcomes if outcome.result.id == visit.id] == [long]


def test_an_operator_works_on_workers_that_lack_its_file(monkeypatch, tmp_path):
    Path("my_moves.py").write_text(
        "def turn(order):\n    return order[::-1]\ndef flip(order, rng):\n    return turn(order)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    own = {"imported": importlib.import_module("my_moves").flip, "named": "my_moves.py:flip"}
    settings = {"algorithm": "nsga2", "population": 10, "generations": 5, "mutation_rate": 0.5}
    design = {"seeds": 2, "settings": settings, "variants": {name: {"mutation": move} for name, move in own.items()}}
    on_ray = run_study(design, instance=CITY, out="study", tracking=False)
    assert not on_ray.failures
    assert run_study(design, instance=CITY, out="study", tracking=False).indicators.equals(on_ray.indicators)


def test_the_example_compares_a_new_operator_with_bb1_max(monkeypatch, capsys):
    save_instance(CITY, "city")
    monkeypatch.setattr(sys, "argv", ["example", "city", "--seeds", "2", "--generations", "5", "--ray", "local"])
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / "new_operator.py"), run_name="__main__")
    study = load_study("runs/new-operator")
    rhv = study.indicators.groupby("variant")["rhv"].apply(list)
    assert not study.failures
    assert rhv["join-neighbour"] != rhv["bb1-max"]
    assert "join-neighbour" in capsys.readouterr().out


def test_algorithms_work_on_workers_that_lack_their_file(monkeypatch, tmp_path):
    example = Path(__file__).parents[3] / "examples" / "new_algorithm.py"
    Path("my_search.py").write_text(example.read_text() + "made = SPEA2(pop_size=10)\n")
    monkeypatch.syspath_prepend(tmp_path)
    own = {
        "imported": importlib.import_module("my_search").LocalSearch,
        "named": "my_search.py:LocalSearch",
        "object": "my_search.py:made",
    }
    variants = {name: {"algorithm": algorithm} for name, algorithm in own.items()}
    design = {"seeds": 1, "settings": {"evaluations": 65, "population": 10}, "variants": variants}
    on_ray = run_study(design, instance=CITY, out="study", tracking=False)
    assert not on_ray.failures
    for name, algorithm in own.items():
        here = solve(CITY, algorithm=algorithm, tracking=False, **design["settings"])
        assert load_run(f"study/runs/{name}/0").plans == here.plans
    assert solve(CITY, algorithm=algorithm, ray=True, tracking=False, **design["settings"]).plans == here.plans
    assert run_study(design, instance=CITY, out="study", tracking=False).indicators.equals(on_ray.indicators)


def test_the_example_compares_spea2_and_a_new_algorithm_with_nsga2(monkeypatch):
    save_instance(CITY, "city")
    monkeypatch.setattr(sys, "argv", ["example", "city", "--seeds", "1", "--evaluations", "130", "--ray", "local"])
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / "new_algorithm.py"), run_name="__main__")
    runs = Path("runs/new-algorithm/runs").glob("*/*")
    spent = {run.parent.name: load_run(run).record["evaluations"] for run in runs}
    assert spent == {"nsga2": 130, "spea2": 130, "local-search": 130}
