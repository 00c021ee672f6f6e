"""The documentation's examples run, and what it points to exists."""

import doctest
import fnmatch
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import kzengine as kz
from kzengine import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [
    f"/{path.relative_to(ROOT).as_posix()}"
    for folder in (
        *(".ci", ".github", "assets", "benchmarks", "docs"),
        *("kzengine", "kzgui", "scripts", "tests"),
    )
    for path in (ROOT / folder, *(ROOT / folder).rglob("*"))
] + [f"/{path.name}" for path in ROOT.iterdir()]
# In backticks: a folder, a source file, or a script without a suffix.
SOURCE_PATH = re.compile(
    r"`([\w.*/-]+(?:/|\.(?:py|md|qss|spec|toml|yml))|(?:scripts|\.ci)/[\w.]+)[` ]"
)


def blocks(language):
    pages = (
        re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        for page in PAGES
    )
    return "\n".join(block for found in pages for block in found)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_python_examples():
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(blocks("pycon"), {}, "docs", None, 0)
    )
    assert outcome.attempted and not outcome.failed


def test_command_examples(grey, colour):
    for name, pixels in {
        "scan.png": grey,
        "photo.jpg": colour,
        "cracks.png": np.eye(*grey.shape),
    }.items():
        kz.write(name, pixels)
    kz.write(
        "stack.tif",
        kz.Picture(colour[:4, :, None, :1].repeat(8, 2), spacing=(1e-4,) * 3),
    )
    shutil.copy(ROOT / "tests/engine/fixtures/version1.kzproj", "work.kzproj")
    Path("table.csv").write_text("a,b,c\n1,2,3\n2,,6\n3,6,9\n")
    Path("A.mtx").write_text("%%MatrixMarket matrix array real general\n1 2\n1\n2\n")
    Path("b.csv").write_text("4\n")
    commands = [
        shlex.split(line)[1:]
        for line in blocks("sh").splitlines()
        if line.startswith("kz ")
    ]
    assert commands and [cli.main(words) for words in commands] == [0] * len(commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/*.py"))
    assert [
        link
        for link in re.findall(r"\]\((?!http)([^)#]+)", text)
        if not (page.parent / link).exists()
    ] == []
    assert [
        name
        for name in re.findall(r"`(test_\w+)`", text)
        if f"def {name}(" not in tests
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_named_source_paths_exist(page):
    """A page may leave out a path's leading folders, and write * or NAME for any name."""
    assert [
        path
        for path in SOURCE_PATH.findall(page.read_text("utf-8"))
        if not fnmatch.filter(SOURCES, "*/" + path.rstrip("/").replace("NAME", "*"))
    ] == []
