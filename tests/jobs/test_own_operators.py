import json
from functools import partial
from pathlib import Path

import pytest
import ray

from dockshift import InputError, run_study, solve, synthetic_city, tune

CITY = synthetic_city(12, days=6)
SMALL = {"algorithm": "nsga2", "population": 10, "generations": 2, "mutation": "own.py:turn"}
TUNING = {"runs": 40, "settings": SMALL, "space": {"mutation_rate": [0.1, 0.2]}}
COMMANDS = {
    "solve": partial(solve, CITY, **SMALL),
    "study": partial(run_study, {"seeds": 1, "variants": {"a": SMALL}}, instance=CITY),
    "tune": partial(tune, TUNING, instance=CITY),
}


def write_operator(shift):
    Path("own.py").write_text(
        f"import numpy as np\nSHIFT = {shift}\ndef turn(order, rng): return np.roll(order, SHIFT)"
    )


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_a_changed_global_makes_another_run(command):
    command = partial(command, out="out", tracking=False, ray=False)
    write_operator(1)
    assert command().record["id"] == command().record["id"]
    write_operator(2)
    with pytest.raises(InputError, match="reads SHIFT, which has changed"):
        command()
    assert command(overwrite=True).record["id"] == command().record["id"]


def test_a_run_that_does_not_record_its_globals_is_kept_with_a_warning(caplog):
    write_operator(1)
    record = dict(solve(CITY, **SMALL, out="out", tracking=False).record)
    del record["operator_inputs"]
    Path("out/run.json").write_text(json.dumps({"format": 1, **record}))
    assert solve(CITY, **SMALL, out="out", tracking=False).record["id"] == record["id"]
    assert "do not record the SHIFT" in caplog.text


@pytest.mark.usefixtures("local_ray")
@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_ray_may_be_true(command, monkeypatch):
    shipped, put = [], ray.put
    monkeypatch.setattr(ray, "put", lambda value: shipped.append(value) or put(value))
    write_operator(1)
    assert command(out="out", tracking=False, ray=True, workers=1).record["finished"]
    assert shipped
