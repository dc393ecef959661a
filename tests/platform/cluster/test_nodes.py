"""A real cluster of two nodes, joined by its address, which loses parts while it works."""

import os
import signal
from contextlib import contextmanager

import pytest
import ray
from ray.cluster_utils import Cluster

from dockshift import run_study, synthetic_city
from dockshift.jobs.job import Job, checked_settings
from dockshift.platform.cluster.actors import ray_evaluator
from dockshift.platform.cluster.loopback import loopback
from dockshift.store.run_folder import columns_text

CITY = synthetic_city(40, days=20)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with loopback(tmp_path_factory.mktemp("home")):
        cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 1, "include_dashboard": False})
        yield cluster
        cluster.shutdown()


@pytest.mark.parametrize(
    "settings",
    [{"algorithm": "nsga2", "generations": 20, "population": 30}, {"algorithm": "lns", "iterations": 20_000}],
)
def test_killing_an_actor_and_then_a_node_leaves_the_front_unchanged(cluster, settings, caplog):
    node, job, seen = cluster.add_node(num_cpus=1), Job(CITY, checked_settings(settings)), {}

    @contextmanager
    def workers(problem):
        with ray_evaluator(problem, address=cluster.address) as evaluator:
            places = evaluator.map(lambda *_: (ray.get_runtime_context().get_node_id(), os.getpid()), [0, 1])
            seen.update(evaluator=evaluator, pids=dict(places))
            yield evaluator

    def sabotage(driver):
        if driver.step == 1:
            os.kill(seen["pids"][cluster.head_node.node_id], signal.SIGKILL)
        if driver.step == 2:
            seen["evaluator"].wait_for(2)
            cluster.remove_node(node)

    run = job.run(workers=workers, watch=sabotage)
    assert len(seen["pids"]) == 2
    assert caplog.text.count("actor was lost") == 2
    assert columns_text(run.scored.columns) == columns_text(job.run().scored.columns)
    assert not ray.is_initialized()


def test_a_study_outlives_a_node(cluster):
    nodes = [cluster.add_node(num_cpus=1)]

    def remove_node(fraction, _status):
        if nodes and fraction >= 0.25:
            cluster.remove_node(nodes.pop(), allow_graceful=False)

    settings = {"algorithm": "nsga2", "generations": 200, "population": 20}
    design = {"seeds": 6, "settings": settings, "variants": {"a": {}, "b": {"operators": "ab2"}}}
    study = run_study(design, instance=CITY, out="ray", ray=cluster.address, tracking=False, progress=remove_node)
    assert not nodes
    assert study.indicators.equals(run_study(design, instance=CITY, out="here", workers=1, tracking=False).indicators)
