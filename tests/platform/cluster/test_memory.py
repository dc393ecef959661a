import time

from dockshift.platform.cluster.scheduler import RETRIES, scheduler


def test_a_task_that_is_killed_for_memory_fails_in_the_end(monkeypatch, tmp_path):
    def wait_to_be_killed(starts, _task):
        with starts.open("a") as file:
            file.write(".")
        if len(starts.read_text()) <= RETRIES + 1:  # or else it is being retried without end
            time.sleep(600)
        return "survived"

    monkeypatch.setenv("RAY_memory_usage_threshold", "0.001")  # so that the node always seems short
    with scheduler(tmp_path / "starts", address="local", workers=1) as runner:
        (outcome,) = runner.map(wait_to_be_killed, [0])
    assert "lost 4 times (OutOfMemoryError)" in outcome.error
    assert "fewer --workers" in outcome.error
