from pathlib import Path

from dockshift import load_study, run_study, save_instance
from tests.experiments.reproduction.test_reproduce import CITY, OFFLINE, OTHER, assert_repeats, authors_folder, sent

__all__ = ["authors_folder"]


def test_a_study_brings_its_table_of_best_known_values_with_each_instances_price():
    save_instance(CITY, "first")
    save_instance(OTHER, "second")
    Path("best.csv").write_text("file,price_m,best_priced,other\nfirst,70,9000,1\nsecond,900,8000,1\n")
    design = {"seeds": 1, "settings": {"price": "price_m"}, "variants": {"a": {"iterations": 200}}}
    first = run_study(design, best_known="best.csv", out="out", **OFFLINE)
    again = load_study(assert_repeats(sent(), 2).folder)
    assert again.indicators.equals(first.indicators)
    assert again.gaps["best_known"].tolist() == [9000, 8000]
