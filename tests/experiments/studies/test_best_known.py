from pathlib import Path

import pytest

from dockshift import InputError, save_instance, synthetic_city
from dockshift.experiments.studies.best_known import BestKnownTable
from dockshift.experiments.studies.goal import Goal
from dockshift.experiments.studies.reading import read_designs

CITY = synthetic_city(6, days=3)
SERVED = Goal(price=None, max_unmet=0)
BOTH = "file,price_m,best_priced,best_nothing_unmet\na.txt,73,10.5,20\nb.txt,40,30,\n"


def table_of(text, column=None, encoding="utf-8"):
    Path("best.csv").write_text(text, encoding)
    return BestKnownTable.read(Path("best.csv"), column)


def best_of(text, goal=SERVED, column=None):
    table = table_of(text, column)
    return table.best(table.row_of("a", None), goal).cost


@pytest.mark.parametrize(
    ("text", "goal", "cost"),
    [
        ("file,city,n_vertices,Q,optimum\na.json,A,14,30,16900\n", SERVED, 16900),
        ("file,lower_bound,best_seen\na.json,90,100\n", SERVED, 100),
        ("n,Instance,Best bound,Best LB,UB,Best time (s)\n1,a,90,90,100,3\n", SERVED, 100),
        ("file,Lower bound,Upper bound\na,90,100\n", SERVED, 100),
        (BOTH, SERVED, 20),
        (BOTH, Goal(price=73, max_unmet=None), 10.5),
        ("file,optimum\na,n/a\nb,3\n", SERVED, None),
    ],
)
def test_the_column_that_fits_the_runs_is_found(text, goal, cost):
    assert best_of(text, goal) == cost


def test_a_spreadsheets_table_is_read():
    table = table_of("Résultats\n\nInstance;Best known\nsets\\Orléans.TXT;36 920,5\n", encoding="utf-16")
    assert table.best(table.row_of("orléans", None), SERVED).cost == 36920.5


@pytest.mark.parametrize(
    ("text", "goal", "column", "message"),
    [
        ("file,lower_bound\na,90\n", SERVED, None, "unclear which column"),
        ("file,best_lowerbound\na,90\n", SERVED, None, "unclear which column"),
        ("file,distance,optimal\na,90,1\n", SERVED, None, "unclear which column"),
        ("file,best_2014,best_2018\na,9,8\n", SERVED, None, "best_2014, best_2018. Name the column"),
        (BOTH, Goal(None, None), None, 'set price = "price_m" and no max_unmet. .* set max_unmet = 0'),
        (BOTH, Goal(50, None), None, "holds at a price of 73"),
        (BOTH, SERVED, "best_priced", 'set price = "price_m"'),
        (BOTH, Goal(73, None), "best_nothing_unmet", "set max_unmet = 0"),
        (BOTH, SERVED, "best_prize", "Did you mean 'best_priced'"),
        ("file,best\na.txt,1\nA.json,2\n", SERVED, None, "more than once, in rows 2, 3"),
        ("file,best\na,12*\n", SERVED, None, r"row 2: best is '12\*'"),
        ("file,best\na,0\n", SERVED, None, "gives no gap"),
        ("file,best,best\na,1,2\n", SERVED, None, "two columns called best"),
    ],
)
def test_what_could_be_misread_is_refused(text, goal, column, message):
    with pytest.raises(InputError, match=message):
        best_of(text, goal, column)


def test_a_named_column_is_taken():
    assert best_of("file,best_2014,best_2018\na,9,8\n", column="Best 2018") == 8


def test_a_file_is_found_by_its_name_or_stem_before_its_instances_name():
    table = table_of("file,best\nn20.5,1\nn20.txt,2\nn20.json,3\nother,4\n")
    sources = ["x/n20.5.txt", "n20.json", "unlisted.txt", CITY]
    assert [table.row_of("other", source) for source in sources] == [0, 2, 3, 3]


def designs_of(**keys):
    for name, stations in (("a", 6), ("b", 7), ("c10", 8), ("c9", 9)):
        save_instance(synthetic_city(stations, days=3), f"set/{name}")
    Path("set/best.csv").write_text(BOTH.replace(".txt", ""))
    return read_designs({"variants": {"x": {}}, "settings": {"price": "price_m"}, "best_known": "set/best.csv"} | keys)


def test_with_no_instances_all_that_the_table_lists_are_run_at_their_own_prices():
    found = [(design.job("x", 0).settings.price, design.best_known.cost) for design in designs_of()]
    assert found == [(73, 10.5), (40, 30)]


def test_a_pattern_gives_instances_in_the_order_of_their_numbers_and_those_without_a_row_are_named(caplog):
    designs = designs_of(instances=["set/c*", "set/a"], settings={"max_unmet": 0})
    found = [(design.instance.name, design.best_known.cost) for design in designs]
    assert found == [("synthetic-9", None), ("synthetic-8", None), ("synthetic-6", 20)]
    assert "no best known value for synthetic-9, synthetic-8" in caplog.text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"instances": ["set/z*"]}, "No instance matches"),
        ({"instance": "set/c9"}, "has no price_m for this instance"),
        ({"variants": {"x": {}, "y": {"price": 5}}}, "same price and max_unmet"),
        ({"variants": {"x": {"policy": "reactive"}}, "settings": {}}, "best_known is for plans"),
        ({"best_known": None, "best_known_column": "best"}, "Give the table"),
        ({"instance": "set/a", "reference": "set"}, "A reference is for fronts"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        designs_of(**keys)


def test_a_row_with_no_file_is_named():
    with pytest.raises(InputError, match=r"row 2: 'a\.txt' does not name one file"):
        table_of(BOTH).files()
