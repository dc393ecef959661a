"""A command that is refused, or fails, leaves its folder as it was or marked as unfinished, and no outdated report."""

import errno
import json
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from matplotlib.figure import Figure

import dockshift
from dockshift import InputError, load_backtest, load_study, run_study, synthetic_city, tune
from dockshift.cli.backtest import _summary
from dockshift.report.figures import save_figures
from dockshift.store.tuning.folder import load_tuning
from tests.operations.backtest.test_backtest import CITY, backtest, write_log

SMALL = {"algorithm": "nsga2", "scenarios": 5}
RACE = {"runs": 72, "settings": SMALL, "space": {"population": [2, 6], "generations": [0, 3]}}


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@contextmanager
def no_room_for(name):
    write = Path.write_bytes

    def fill_the_disk(path, content):
        if name in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with mock.patch.object(Path, "write_bytes", fill_the_disk):
        yield


def tuned(source=RACE, **options):
    return tune(source, **{"out": "out", "instance": CITY, "tracking": False, "workers": 1} | options)


def damage(journal, number, changes):
    """Change a line's keys, or replace it. Return the journal without that line."""
    lines = journal.read_text().splitlines(keepends=True)
    entry = json.loads(lines[number - 1]) | changes if isinstance(changes, dict) else changes
    journal.write_text("".join([*lines[: number - 1], json.dumps(entry) + "\n", *lines[number:]]))
    return "".join(lines[: number - 1] + lines[number:])


def test_a_backtest_whose_report_cannot_be_written_has_none():
    assert "Report:" in _summary(backtest(nights=1))
    with no_room_for("report.html"):
        result = backtest(nights=2)
    assert load_backtest("proof").record["nights"] == 2
    assert not Path("proof/report.html").exists()
    assert "Report:" not in _summary(result)


def test_a_refused_backtest_plans_nothing():
    backtest(trucks=1, nights=3)
    before = files("proof")
    pd.read_csv(write_log(CITY))[::2].to_csv("other.csv")
    with pytest.raises(InputError, match="other trips"):
        backtest(trucks=[1, 2], nights=3, trips="other.csv")
    assert files("proof") == before


@pytest.mark.parametrize(
    ("run", "record"), [(lambda **more: backtest(out="out", nights=1, **more), "backtest.json"), (tuned, "tuning.json")]
)
def test_overwriting_on_a_full_disk_loses_nothing(run, record):
    run()
    before = files("out")
    with no_room_for(record), pytest.raises(OSError, match="No space"):
        run(overwrite=True)
    assert files("out") == before


@pytest.mark.parametrize(
    ("policy", "changes"),
    [
        (None, [1]),
        (None, {"night": 5}),
        (None, {"moves": [[[1, "a", 2]]]}),
        (None, {"moves": [[[1, 24, 2]]]}),
        ("reactive", None),
        ("reactive", {"seconds": "soon"}),
        ("reactive", {"shifts": [{"day": "2024-02-30", "truck": 0, "due_home": 0}]}),
        ("reactive", {"shifts": [{"day": "2024-01-15", "truck": 0, "due_home": 0, "visits": [[0, -1, 1]]}]}),
    ],
)
def test_a_backtests_damaged_journal_gets_advice_that_works(policy, changes):
    def run():
        budget = {} if policy else {"iterations": 100}
        crews = {"shift_minutes": 90, "speed_kmh": 15}
        return dockshift.backtest(CITY, out="proof", policy=policy, nights=2, tracking=False, **crews, **budget)

    first = run()
    journal = Path("proof/journal.jsonl")
    mended = damage(journal, 1, changes)
    before = files("proof")
    with pytest.raises(InputError, match=r"line 1 is damaged\. Delete that line"):
        run()
    assert files("proof") == before
    journal.write_text(mended)
    assert run().nights.equals(first.nights)


@pytest.mark.parametrize("changes", [7, {"scores": []}, {"scores": ["high"]}, {"settings": None}])
def test_a_tunings_damaged_journal_gets_advice_that_works(changes):
    first = tuned()
    journal = Path("out/journal.jsonl")
    mended = damage(journal, 2, changes)
    with pytest.raises(InputError, match=r"line 2 is damaged\. Delete that line"):
        tuned()
    journal.write_text(mended)
    assert tuned().best == first.best


def test_a_refused_tuning_changes_nothing():
    source = RACE | {"variants": {"a": {"operators": "bb1-max"}, "b": {"operators": "bb1-min"}}}
    tuned(source, variants="a")
    Path("out/test.csv").write_text("the user's own")
    before = files("out")
    with pytest.raises(InputError, match="Move it away"):
        tuned(source, test_instances=[synthetic_city(12, days=10)], overwrite=True)
    with pytest.raises(InputError, match="not a Ray address"):
        tuned(source, variants="b", ray="nowhere")
    assert files("out") == before


def test_a_tuning_that_cannot_write_its_winner_keeps_its_old_trials():
    source = RACE | {"variants": {"a": {"operators": "bb1-max"}, "b": {"operators": "bb1-min"}}}
    first = tuned(source, variants="a")
    with no_room_for("best.toml"), pytest.raises(OSError, match="No space"):
        tuned(source)
    assert len(load_tuning("out").rows) == len(first.rows)


def test_a_study_that_cannot_write_its_tables_has_no_old_report():
    def study(seeds):
        design = {"seeds": seeds, "variants": {"a": SMALL | {"population": 6, "generations": 1}}}
        run_study(design, instance=CITY, out="out", workers=1, tracking=False)

    study(1)
    assert Path("out/report.html").exists()
    with no_room_for("summary.csv"), pytest.raises(OSError, match="No space"):
        study(2)
    assert not Path("out/report.html").exists()
    with pytest.raises(InputError, match="unfinished"):
        load_study("out")


def test_figures_are_replaced_all_or_none():
    save_figures({"a": Figure((1, 1)), "b": Figure((1, 1))}, Path("figures"))
    before = files("figures")
    with no_room_for("b.pdf"), pytest.raises(OSError, match="No space"):
        save_figures({"a": Figure((2, 1)), "b": Figure((2, 1))}, Path("figures"))
    assert files("figures") == before
