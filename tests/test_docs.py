"""The README's and the manual's examples run, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def script_of(page):
    """Return one Python program that runs a page's `sh` and `python` blocks in order."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    shell = "import page_shell; page_shell.run({!r})\n"
    return "".join(code if language == "python" else shell.format(code) for language, code in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=name_of)
def test_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text(script_of(page), "utf-8")
    shutil.copy(ROOT / "tests" / "page_shell.py", tmp_path)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "XDG_DATA_HOME": str(tmp_path / "data")}
    done = subprocess.run([sys.executable, "page.py"], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_manual_lists_every_page():
    home = ROOT / "docs" / "README.md"
    listed = {home.parent / name for name in re.findall(r"\]\((.*?)\)", home.read_text("utf-8"))}
    assert listed == set(PAGES) - {ROOT / "README.md", home}


def test_the_manual_is_under_28_000_words():
    words = {name_of(page): len(page.read_text("utf-8").split()) for page in PAGES}
    assert sum(words.values()) < 28_000, words


def test_every_picture_is_small_and_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = {path.name: path.stat().st_size for path in (ROOT / "docs" / "pictures").glob("*.png")}
    assert max(pictures.values()) < 150_000
    assert set(re.findall(r"pictures/([\w-]+\.png)\)", text)) == set(pictures)
