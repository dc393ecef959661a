import json

import pytest

from dockshift.model.errors import InputError
from dockshift.store.contract_file import contract_from

TEXT = """hours = "6:00 \u2013 22:00"
grace_minutes = 30
empty_per_minute = 0.5

[[groups]]
name = "Gr\xfcnerl\xf8kka"
stations = [70, "007"]
grace_minutes = 0
full_per_spell = "20"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_group_changes_only_what_it_names(tmp_path, encoding):
    path = tmp_path / "contract.toml"
    path.write_text(TEXT, encoding, newline="\r\n")
    contract = contract_from(path)
    terms = contract.terms(["007", "7", "70"])
    assert str(terms.hours) == "06:00-22:00"
    assert terms.grace_minutes.tolist() == [0, 30, 0]
    assert terms.per_minute.tolist() == [[0.5, 0]] * 3
    assert terms.per_spell.tolist() == [[0, 20], [0, 0], [0, 20]]
    again = contract_from(json.loads(json.dumps(contract.stored())))
    assert again == contract
    assert again.digest == contract.digest != contract_from(contract.stored() | {"grace_minutes": 31}).digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("grace_minute = 3", "Unknown key 'grace_minute'. Did you mean 'grace_minutes'"),
        ("[[groups]]\nstation = [1]", "group 1: Unknown key 'station'. Did you mean 'stations'"),
        ("[[groups]]\nname = 'centre'", "group 'centre': stations is missing"),
        ("[groups]\nstations = [1]", "two brackets"),
        ("[[groups]]\nstations = [1.10]", "should list ids"),
        ("[[groups]]\nstations = [1]\n[[groups]]\nstations = ['1']", "'1' is in more than one group"),
        ("[[groups]]\nstations = [1, 9]", "that the city lacks: '9'"),
        ("hours = '6am-10pm'", "24-hour clock"),
        ("hours = '06:00-25:00'", "24-hour clock"),
        ("empty_per_minute = -1", "empty_per_minute = -1"),
        ("empty_per_minute = '0,5'", "empty_per_minute = '0,5'"),
        ("full_per_spell = true", "full_per_spell = 'true'"),
        ("full_per_spell = nan", "full_per_spell = nan"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    path = tmp_path / "contract.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        contract_from(path).terms(["1", "2"])
