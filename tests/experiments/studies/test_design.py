from pathlib import Path

import pytest

from dockshift import InputError, run_study, save_instance, solve, synthetic_city
from dockshift.experiments.studies.reading import read_design

CITY = synthetic_city(12, days=10)


def test_the_paper_preset_is_the_papers_experiment():
    design = read_design("paper", instance=CITY)
    genetic = [job.settings for job in design.variants.values() if job.settings.algorithm == "nsga2"]
    assert (len(design.variants), len(design.seeds)) == (12, 36)
    assert {s.relocation for s in genetic} == {"ab2", "bb1-min", "bb1-max", "bb2-min", "bb2-max", "ablation"}
    assert {(s.population, s.generations, s.scenarios) for s in genetic} == {(200, 500, 15)}


def test_the_example_file_is_a_study():
    design = read_design(Path(__file__).parents[3] / "examples" / "study.toml", instance=CITY)
    assert design.variants["lns-five-trucks"].instance.fleet.trucks == 5


def test_later_sources_win_and_paths_are_relative_to_the_file():
    save_instance(CITY, "there/city")
    start = solve(CITY, algorithm="nsga2", generations=1, population=4, out="there/run", tracking=False)
    Path("there/best.toml").write_text(
        'population = 20\ngenerations = 2\nepsilon = 2\nseed = 9\nmutation = "own.py:flip"'
    )
    Path("there/own.py").write_text("def flip(order, rng):\n    return order[::-1]\n")
    Path("there/s.toml").write_text(
        'instance = "city"\nseeds = [7, 3]\n[settings]\npopulation = 10\ngenerations = 1\nscenarios = 4\n'
        '[variants.a]\nconfig = "best.toml"\ngenerations = 3\nepsilon = 3\nstart_from = "run"\n',
        "utf-16",
    )
    design = read_design("there/s.toml", overrides={"epsilon": 4})
    job = design.job("a", 7)
    settings = job.settings
    assert (settings.scenarios, settings.population, settings.generations, settings.epsilon) == (4, 20, 3, 4)
    assert (design.name, design.seeds, settings.seed, job.start) == ("s", (3, 7), 7, start.plans)
    assert settings.mutation([1, 2], None) == [2, 1]
    assert job.instance.digest == CITY.digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Give each variant a table"),
        ("[variant.a]", "Did you mean 'variants'"),
        ('variants = ["a"]', "Give each variant a table"),
        ("format = 2\n[variants.a]", "has format 2"),
        ("generations = 5\n[variants.a]", r"Move it under \[settings\]"),
        ("[settings]\nseeds = 5\n[variants.a]", "Move it to the top"),
        ("[variants.a]\nseed = 5", "sets each run's seed"),
        ("[variants.a]\ngeneratoins = 5", "variant 'a': Unknown setting 'generatoins'"),
        ('[variants.a]\nalgorithm = "nsag2"', "Did you mean 'nsga2'"),
        ('[variants.a]\nconfig = "none.toml"', "Cannot read none.toml"),
        ("[variants.a]\nstart_from = 3", "path of a run"),
        ("[variants.a]\nstart_from = [3]", "path of a run"),
        ("instance = 3\n[variants.a]", "should be a path"),
        ('[variants."../a"]', "Rename the variant"),
        ('[variants."=1+1"]', "Rename the variant"),
        ("[variants.a]\n[variants.A]", "differ only in case"),
        ("seeds = 1_000_000_000\n[variants.a]", "more than the limit"),
        *((f"seeds = {seeds}\n[variants.a]", "give their number") for seeds in (0, -1, 2.5, "true", [1, 1], [], '"3"')),
    ],
)
def test_mistakes_are_named(text, message):
    Path("s.toml").write_text(text)
    with pytest.raises(InputError, match=message) as error:
        read_design("s.toml")
    assert "s.toml" in str(error.value)


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(InputError, match=r"presets are .*smoke"):
        read_design("smok")


def test_a_variant_that_forgets_its_algorithm_is_pointed_out(caplog):
    read_design({"variants": {"mine": {"operators": "ab2"}}})
    assert "mine runs lns, which does not use operators" in caplog.text


def test_a_dotted_name_without_quotes_is_pointed_out():
    with pytest.raises(InputError, match=r'variants\."rate0\.5"'):
        read_design({"variants": {"rate0": {"5": {"mutation_rate": 0.5}}}})


@pytest.mark.parametrize("algorithm", ["nsga2", "sms-emoa", "pymoo.algorithms.moo.spea2:SPEA2"])
def test_too_few_evaluations_are_refused_before_anything_runs(algorithm):
    def study(evaluations):
        variants = {"fine": {}, "large": {"algorithm": algorithm, "population": 12}}
        file = {"seeds": 1, "settings": {"evaluations": evaluations}, "variants": variants}
        return run_study(file, out="study", instance=CITY, workers=1, tracking=False)

    with pytest.raises(InputError, match=r"variant 'large': evaluations = 11 .* at least 12"):
        study(11)
    assert not Path("study").exists()
    assert not study(12).failures


def test_a_study_is_not_written_over_an_unfinished_backtest():
    Path("backtest.json").write_text("{}")
    with pytest.raises(InputError, match=r"has backtest\.json, but is not a study"):
        run_study("smoke", out=".", instance=CITY, workers=1, tracking=False)
