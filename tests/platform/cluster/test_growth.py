"""Work that begins on a head with no cores uses all those that join later."""

import time

import pytest
from ray.cluster_utils import Cluster

from dockshift import synthetic_city
from dockshift.evaluation.problem import Problem
from dockshift.model.settings import ScoringSettings
from dockshift.platform.cluster.actors import ray_evaluator
from dockshift.platform.cluster.connection import connect
from dockshift.platform.cluster.loopback import loopback
from dockshift.platform.cluster.scheduler import scheduler
from dockshift.platform.cluster.tune import run_trials
from dockshift.store.tuning.journal import TrialResult


@pytest.fixture
def cluster(tmp_path):
    with loopback(tmp_path):
        cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, "include_dashboard": False})
        yield cluster
        cluster.shutdown()


def test_a_solve_gains_an_actor_for_each_new_core(cluster, wait_until, monkeypatch):
    monkeypatch.setattr("dockshift.platform.cluster.actors._START_SECONDS", 1)  # in which no actor can start
    with ray_evaluator(Problem.of(synthetic_city(10), ScoringSettings()), address=cluster.address) as evaluator:
        cluster.add_node(num_cpus=2)

        def grown():
            assert evaluator.map(lambda problem, task: problem.stations + task, [1, 2]) == [11, 12]
            return len(evaluator.actors) == 2

        wait_until(grown)


def test_a_sweep_runs_a_trial_on_each_new_core(cluster, tmp_path):
    def tasks():
        cluster.add_node(num_cpus=2)
        yield from "ab"

    def meet(task, _report):
        (tmp_path / f"{task}.here").touch()
        deadline = time.monotonic() + 120
        while len(list(tmp_path.glob("*.here"))) < 2:
            if time.monotonic() > deadline:
                raise TimeoutError("the other trial did not start")
            time.sleep(0.05)
        return TrialResult(task, {}, [0], [1.0], True, 0.0)

    outcomes = []
    with connect(cluster.address):
        run_trials(meet, tasks(), outcomes.append)
    assert {outcome.task: outcome.error for outcome in outcomes} == {"a": None, "b": None}


def test_a_task_that_never_answers_after_a_node_is_lost_is_sent_again(cluster, tmp_path, wait_until):
    cluster.add_node(num_cpus=2)
    spare = cluster.add_node(num_cpus=0)

    def silent_at_first(folder, task):
        if task == "silent" and not (folder / task).exists():
            (folder / task).touch()
            time.sleep(200)
            return "late"
        return task

    with scheduler(tmp_path, address=cluster.address, workers=None) as runner:
        outcomes = runner.map(silent_at_first, ["silent", "quick"])
        assert next(outcomes).result == "quick"
        wait_until((tmp_path / "silent").exists)
        cluster.remove_node(spare)
        assert [outcome.result for outcome in outcomes] == ["silent"]
