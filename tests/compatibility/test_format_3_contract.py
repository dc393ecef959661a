"""A run of format 3 for a contract, in a tiny synthetic city. Never regenerate it: users have such folders."""

import shutil
from pathlib import Path

import numpy as np

import dockshift


def test_a_run_for_a_contract_opens_and_its_plans_score_as_they_did():
    shutil.copytree(Path(__file__).with_name("format-3") / "contract-run", "run")
    run = dockshift.load_run("run")
    assert run.record["format"] == 3
    assert run.record["summary"]["fixed_penalty"] < run.record["summary"]["idle_penalty"]
    money = {name: run.settings[name] for name in ("objective", "contract", "rider_value")}
    np.testing.assert_allclose(dockshift.evaluate("run", run, **money)["unmet"], run.front["unmet"])
    assert len(dockshift.dispatch("run"))
    assert "in penalties and lost riders" in dockshift.write_report("run").read_text("utf-8")
