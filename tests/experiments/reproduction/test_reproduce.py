"""A folder is moved away from all that it was made from, and run again."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import pytest

import dockshift
from dockshift import InputError, Plan, load_tuning, reproduce, run_study, save_instance, solve, synthetic_city, tune
from tests.operations.backtest.test_backtest import write_log

CITY = synthetic_city(12, days=21)
OTHER = synthetic_city(10, days=21)
OFFLINE = {"ray": False, "tracking": False}
SMALL = {"algorithm": "nsga2", "population": 8, "generations": 4, "mutation_rate": 1}
CREWS = {"start": "07:00", "shift_minutes": 200, "speed_kmh": 15, "minutes_per_stop": 3, "trucks": 1, "nights": 2}
EXAMPLES = Path(__file__).parents[3] / "examples"
COMPATIBILITY = Path(__file__).parents[2] / "compatibility"
ROLL = "import numpy as np\ndef move(order, rng):\n    return np.roll(order, {})\n"
WITH_HELPER = "import step_size\n" + ROLL.format("step_size.STEP")


@pytest.fixture(autouse=True)
def authors_folder(own_folder, monkeypatch):
    """Work in a folder that `sent` deletes, with its modules importable."""
    Path("author").mkdir()
    monkeypatch.chdir("author")
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    forget_modules()


def forget_modules():
    for name in [name for name in sys.modules if name.partition(".")[0] in {"step_size", "lab"}]:
        del sys.modules[name]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def sent(name="out"):
    """Zip a folder, delete all that its author had, and unpack it as `copy`."""
    archive = shutil.make_archive("../sent", "zip", name)
    author = str(Path.cwd())
    os.chdir("..")
    shutil.rmtree(author)
    forget_modules()
    shutil.unpack_archive(Path(archive).name, "copy")
    assert not [path for path in Path("copy").glob("*.toml") if author in path.read_text()]
    return Path("copy")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_repeats(folder, runs=None, **options):
    before = contents(folder)
    result = reproduce(folder, **OFFLINE | options)
    assert result.runs["difference"].tolist() == [""] * (runs or len(result.runs)) != []
    assert (result.equal, result.causes) == (True, ())
    assert contents(folder) == before
    return result


def study_of(variants, **options):
    design = {"seeds": 2, "settings": SMALL, "variants": variants}
    return run_study(design, **{"out": "out", "instance": CITY} | OFFLINE | options)


def test_a_study_brings_all_that_its_file_and_its_flags_refer_to():
    save_instance(CITY, "data/city")
    solve(CITY, iterations=200, out="data/run", tracking=False)
    solve(CITY, iterations=100, seed=1, trucks=1, out="data/by-seed/1", tracking=False)
    shutil.copytree("data/run", "data/by-seed/4")
    design = """
        instance = "../data/city"
        alpha = 0.2
        reference = "../data/run/front.csv"
        [settings]
        config = "shared.toml"
        [variants]
        fleet = { fleet = "fleet.toml", generations = 99 }
        warm = { start_from = "../data/run" }
        theirs = { plans = "../data/by-seed/{seed}", config = "shared.toml" }
        one = { mutation = "a/ops.py:move" }
        two = { mutation = "b/ops.py:move" }
        three = { mutation = "a/random.py:move" }
        packaged = { mutation = "lab.moves:move" }
    """
    write({"design/s.toml": design, "design/fleet.toml": "trucks = 1\ncapacity = 4"})
    write({"design/shared.toml": 'algorithm = "nsga2"\npopulation = 8\nmutation_rate = 1'})
    write({"design/a/ops.py": WITH_HELPER, "design/b/ops.py": ROLL.format(5), "step_size.py": "STEP = 2"})
    write({"design/a/random.py": ROLL.format(4), "lab/__init__.py": "", "lab/sizes.py": "STEP = 3"})
    write({"lab/moves.py": "from .sizes import STEP\n" + ROLL.format("STEP"), "lab/private.py": ""})
    first = run_study("design/s.toml", out="out", seeds=[1, 4], overrides={"generations": 3}, **OFFLINE)
    assert not first.failures
    folder = sent()
    assert not list(folder.rglob("private.py"))
    again = dockshift.load_study(assert_repeats(folder, 14).folder)
    assert again.indicators.equals(first.indicators)
    assert (again.name, again.record["alpha"], again.folder.name) == ("s", 0.2, "copy-reproduced")
    assert "step_size" not in sys.modules


def test_a_study_from_python_brings_its_objects_and_an_earlier_studys_reference():
    from pymoo.algorithms.moo.spea2 import SPEA2

    def rolled(order, rng, *, by):
        return [*order[by:], *order[:by]]

    cities = {"east side": CITY, "west": OTHER}
    earlier = study_of({"a": {}}, instance=None, instances=cities, out="earlier")
    variants = {
        "bound": {"mutation": partial(rolled, by=3), "fleet": dockshift.Fleet(trucks=2, capacity=5)},
        "object": {"algorithm": SPEA2(pop_size=8, n_offsprings=3)},
        "class": {"algorithm": SPEA2, "generations": None, "evaluations": 60},
        "given": {"plans": [Plan([OTHER.stations.ids[:3]])]},
    }
    design = {"seeds": 1, "reference": earlier.folder, "settings": SMALL, "variants": variants}
    first = run_study(design, instances=cities, out="out", **OFFLINE)
    assert not first.failures
    again = dockshift.load_study(assert_repeats(sent(), 8).folder)
    assert again.indicators.equals(first.indicators)
    with pytest.raises(InputError, match="Give the whole study's folder"):
        reproduce("copy/studies/west")


@pytest.mark.slow
def test_a_script_is_not_run_again_and_the_command_names_the_code_first(cli):
    script = """
import sys
import numpy as np
import dockshift
import step_size

open("../script-ran", "a").write("x")
STEP = int(sys.argv[1])

def move(order, rng):
    return np.roll(order, STEP + step_size.STEP)

design = {"seeds": 1, "settings": %r, "variants": {"mine": {"mutation": move}}}
dockshift.run_study(design, instance=dockshift.synthetic_city(12), out="out", workers=1, tracking=False)
"""
    write({"script.py": script % SMALL, "step_size.py": "STEP = 2"})
    subprocess.run([sys.executable, "script.py", "3"], check=True)
    done = cli("reproduce", sent(), "--workers", 1, "--no-tracking")
    assert done.stderr.startswith("Warning: This runs the code that copy holds or names:\n")
    assert "copy/stored/code/excerpt_move.py\n  copy/stored/code/step_size.py\n" in done.stderr
    assert "mine, seed 0, on synthetic-12: equal\nEqual: 1 of 1 run" in done.stdout
    assert Path("script-ran").read_text() == "x"
    Path("copy/runs/mine/0/plans.json").write_text('{"plans": []}')
    done = cli("reproduce", "copy", "--workers", 1, "--no-tracking", status=1)
    assert "other routes\nNot equal: 1 of 1 run" in done.stdout
    assert "copy-reproduced-2/reproduction.csv" in done.stdout


def test_the_folders_own_file_adds_seeds_to_the_folder():
    write({"ops.py": WITH_HELPER, "step_size.py": "STEP = 2"})
    study_of({"mine": {"mutation": "ops.py:move"}})
    folder = sent()
    runs = contents(folder / "runs")
    assert len(run_study(folder / "study.toml", out=folder, seeds=3, **OFFLINE).indicators) == 3
    assert runs.items() < contents(folder / "runs").items()
    assert_repeats(folder, 3)


def test_a_module_that_is_imported_within_a_function_is_found():
    write({"ops.py": ROLL.format("step_size.STEP").replace("    ret", "    import step_size\n    ret")})
    write({"step_size.py": "STEP = 2"})
    assert not study_of({"mine": {"mutation": "ops.py:move"}}).failures
    assert_repeats(sent(), 2)


def test_stored_modules_travel_to_rays_workers(local_ray):
    write({"ops.py": WITH_HELPER, "step_size.py": "STEP = 2"})
    study_of({"mine": {"mutation": "ops.py:move"}})
    assert_repeats(sent(), 2, ray="local")


def test_a_study_of_policies_brings_its_trips_and_its_class():
    shutil.copy(EXAMPLES / "new_policy.py", ".")
    variants = {"mine": {"policy": "new_policy.py:Emptiest", "min_bikes": 2}, "ours": {"policy": "reactive"}}
    settings = CREWS | {"trips": {"east": write_log(CITY)}}
    design = {"seeds": 2, "settings": settings, "variants": variants}
    run_study(design, instances={"east": CITY, "west": OTHER}, overrides={"margin": 0.3}, out="out", **OFFLINE)
    assert_repeats(sent(), 8)


def test_a_tuning_repeats_and_its_winner_works_where_it_is_moved():
    write({"a/ops.py": WITH_HELPER, "b/ops.py": ROLL.format(5), "step_size.py": "STEP = 2"})
    space = {"mutation": ["b/ops.py:move", "a/ops.py:move"], "crossover_rate": {"low": 0, "high": 1}}
    design = {"runs": 72, "test_seeds": 2, "station_fraction": 0.8, "space": space, "variants": {"x": {}, "y": {}}}
    cities = {"instances": [CITY, OTHER], "test_instances": {"later": CITY}}
    first = tune(design, variants="y", overrides=SMALL, out="out", **cities, **OFFLINE)
    expected = solve(CITY, **first.best, tracking=False).plans
    folder = sent()
    assert tomllib.loads((folder / "best.toml").read_text())["mutation"].startswith("stored/code")
    assert solve(CITY, config=folder / "best.toml", tracking=False).plans == expected
    assert solve(CITY, **load_tuning(folder).best, tracking=False).plans == expected
    result = assert_repeats(folder, first.trials["runs"].sum() + 4)
    assert "later (test)" in set(result.runs["instance"])
    Path("second").mkdir()
    os.chdir("second")
    study_of({"tuned": {"config": "../copy/best.toml"}})
    shutil.rmtree("../copy")
    assert_repeats(sent(), 2, out="again")


def test_a_tuning_of_policies_repeats():
    shutil.copy(EXAMPLES / "new_policy.py", ".")
    settings = CREWS | {"policy": "new_policy.py:Emptiest", "trips": write_log(CITY)}
    tune({"runs": 40, "settings": settings, "space": {"min_bikes": [2, 8]}}, instance=CITY, out="out", **OFFLINE)
    folder = sent()
    assert_repeats(folder)
    trials = load_tuning(folder).trials
    assert tune(folder / "tuning.toml", out=folder, **OFFLINE).trials.equals(trials)


@pytest.mark.parametrize(
    "settings", [{"iterations": 300, "trucks": 1}, {"algorithm": "nsga2", "operators": "ab2", "evaluations": 900}]
)
def test_a_single_run_repeats(settings, caplog):
    solve(CITY, seed=3, out="out", tracking=False, **settings)
    again = assert_repeats(sent(), 1).folder
    assert dockshift.load_run(again).settings == dockshift.load_run("copy").settings
    assert "does not use" not in caplog.text


def test_code_that_draws_its_own_numbers_is_found_out_and_other_versions_are_named():
    write({"ops.py": "import numpy as np\ndef move(order, rng):\n    return np.random.permutation(order)\n"})
    study_of({"steady": {}, "wild": {"mutation": "ops.py:move"}})
    record = Path("out/runs/wild/0/run.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"versions": {"numpy": "1.0"}}))
    result = reproduce("out", **OFFLINE)
    assert (result.equal, result.runs["equal"].tolist()) == (False, [True, True, False, False])
    versions, code = result.causes
    assert versions.startswith("Versions differ: numpy was 1.0 and is ")
    assert "random numbers" in code


def test_a_budget_in_seconds_is_named_if_the_fronts_differ():
    study_of({"timed": {"seconds": 1000}})
    Path("out/runs/timed/1/plans.json").write_text('{"plans": []}')
    (cause,) = reproduce("out", **OFFLINE).causes
    assert cause.startswith("A budget in seconds")


def test_a_file_that_the_code_opens_is_said_to_be_missing():
    write({"ops.py": ROLL.format('len(open("step.txt").read())'), "step.txt": "xx"})
    study_of({"mine": {"mutation": "ops.py:move"}})
    result = reproduce(sent(), **OFFLINE)
    assert "now: failed with FileNotFoundError" in result.runs["difference"][0]
    assert "Files that your code opens" in result.causes[0]


def test_edited_code_is_refused_before_it_runs_and_the_advice_works():
    write({"ops.py": WITH_HELPER, "step_size.py": "STEP = 2"})
    study_of({"mine": {"mutation": "ops.py:move"}})
    folder = sent()
    write({"copy/stored/code/step_size.py": 'STEP = 5\nopen("mark", "w").close()'})
    for command in (partial(reproduce, folder), partial(run_study, folder / "study.toml", out="new")):
        with pytest.raises(InputError, match=r"step_size\.py has changed.*delete that file's line in .*hashes\.txt"):
            command(**OFFLINE)
    assert not Path("mark").exists()
    hashes = folder / "stored/code/dockshift-hashes.txt"
    hashes.write_text(hashes.read_text().splitlines()[0])
    assert "another hash now" in reproduce(folder, **OFFLINE).causes[0]


def test_an_edited_design_is_refused_but_not_other_line_endings():
    study_of({"a": {}})
    file = Path("out/study.toml")
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert_repeats("out", 2)
    file.write_text(file.read_text().replace("seeds = 2", "seeds = 1"))
    with pytest.raises(InputError, match=r"study\.toml has changed.*dockshift study out/study\.toml --out DIR"):
        reproduce("out")
    assert run_study(file, out="DIR", **OFFLINE).seeds == (0,)


@pytest.mark.parametrize(("out", "message"), [("out", "within"), ("out/again", "within"), ("twin", "not empty")])
def test_it_never_writes_in_the_folder_or_reuses_runs(out, message):
    study_of({"a": {}})
    shutil.copytree("out", "twin")
    with pytest.raises(InputError, match=message):
        reproduce("out", out=out)


def test_what_cannot_be_stored_is_said_at_once_and_again_by_reproduce(caplog):
    study_of({"a": {}})
    namespace = {}
    exec("def move(order, rng): return order[::-1]", namespace)  # as at a prompt, which keeps no source
    assert not study_of({"mine": {"mutation": namespace["move"]}}).failures
    reason = "Your move could not be stored: the source of move cannot be found."
    assert f"This study cannot be repeated from its folder. {reason}" in caplog.text
    assert not Path("out/study.toml").exists()
    with pytest.raises(InputError, match=reason):
        reproduce("out")


@pytest.mark.parametrize("unread", [{"start_from": "gone"}, {"mutation": "gone.py:move"}])
def test_a_setting_that_no_variant_uses_does_not_stop_the_study(unread, caplog):
    design = {"seeds": 1, "settings": SMALL | unread, "variants": {"a": {"start_from": [], "mutation": "swap"}}}
    assert not run_study(design, instance=CITY, out="out", **OFFLINE).failures
    assert "cannot be repeated" in caplog.text


def test_the_users_own_files_in_the_folder_are_kept(caplog):
    text = "seeds = 1  # mine\n[variants.a]\niterations = 100\n"
    write({"out/study.toml": text, "other/stored/notes.txt": "mine"})
    for out in ("out", "out", "other"):
        run_study("out/study.toml", instance=CITY, out=out, **OFFLINE)
    assert Path("out/study.toml").read_text() == text
    assert_repeats("out", 1)
    assert os.listdir("other/stored") == ["notes.txt"]
    assert "cannot keep its inputs" in caplog.text


def test_a_released_study_gets_advice_that_works():
    shutil.copytree(COMPATIBILITY / "format-3/policies", ".", dirs_exist_ok=True)
    with pytest.raises(InputError, match="repeat its `dockshift study` command"):
        reproduce("study")
    run_study("study.toml", out="study", **OFFLINE)
    assert len(reproduce("study", **OFFLINE).runs) == 4


@pytest.mark.parametrize(
    ("name", "message"),
    [("format-2/night", "a night's plan"), ("format-2/backtest", "a backtest"), ("format-1/tuning", "dockshift tune")],
)
def test_other_folders_get_a_clear_message(name, message):
    with pytest.raises(InputError, match=message):
        reproduce(shutil.copytree(COMPATIBILITY / name, "folder"))


def test_mlflow_gets_the_runnable_file_and_the_source(mlflow_store):
    write({"ops.py": ROLL.format(2)})
    study_of({"mine": {"mutation": "ops.py:move"}}, tracking=True)
    design = {"runs": 40, "settings": SMALL | {"mutation": "ops.py:move"}, "space": {"epsilon": [1, 2]}}
    tune(design, instance=CITY, out="tuned", **OFFLINE)
    for folder, file in (("out", "study.toml"), ("tuned", "tuning.toml")):
        logged = Path(mlflow_store.client.download_artifacts(dockshift.log_run(folder), ""))
        for name in (file, "stored/code/ops.py"):
            assert (logged / name).read_text() == Path(folder, name).read_text()


def test_opening_or_reporting_a_folder_runs_none_of_its_code(mlflow_store):
    mark = f"open({str(Path('../mark').resolve())!r}, 'w').close()\n"
    algorithm = (COMPATIBILITY / "format-2/own.py").read_text()
    write({"own.py": mark + algorithm + ROLL.format(2), "policy.py": (EXAMPLES / "new_policy.py").read_text() + mark})
    study_of({"operator": {"mutation": "own.py:move"}, "algorithm": {"algorithm": "own.py:InTurn"}})
    design = {"runs": 40, "settings": SMALL | {"mutation": "own.py:move"}, "space": {"epsilon": [1, 2]}}
    tune(design, instance=CITY, out="tuned", **OFFLINE)
    design = {"seeds": 1, "settings": CREWS, "variants": {"mine": {"policy": "policy.py:Emptiest"}}}
    run_study(design, instance=CITY, out="policies", **OFFLINE)
    Path("../mark").unlink()
    runs = ["out/runs/operator/0", "out/runs/algorithm/0"]
    assert load_tuning("tuned").best
    for folder in ("out", "policies"):
        dockshift.load_study(folder)
    for folder in ("out", "tuned", "policies", *runs):
        dockshift.write_report(folder)
        dockshift.log_run(folder)
    for folder in runs:
        dockshift.dispatch(dockshift.load_run(folder))
        dockshift.evaluate(folder, folder)
    assert not Path("../mark").exists()
    reproduce("policies", **OFFLINE)
    assert Path("../mark").exists()
