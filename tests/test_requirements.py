import tomllib
from pathlib import Path

from packaging.requirements import Requirement


def test_py7zr_is_at_least_1_1():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    (py7zr,) = (one for one in map(Requirement, project["dependencies"]) if one.name == "py7zr")
    assert "1.0.0" not in py7zr.specifier
