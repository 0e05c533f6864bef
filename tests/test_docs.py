"""The docs' examples run and print what the docs say, and their links and names exist."""

import importlib
import inspect
import re
import shlex
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from support import ROOT, environment
from threadpoolctl import threadpool_limits

import plasso_r as pl
from plasso_r.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|r|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def has_examples(page):
    return any(language != "sh" for language, _, _ in EXAMPLE.findall(page.read_text()))


@pytest.fixture
def single_thread():
    """On busy cores, glum's threads wait for one another ten times as long as they work."""
    importlib.import_module("glum")
    with threadpool_limits(1, "openmp"):
        yield


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_examples(page, tmp_path, monkeypatch, capsys, r_library, single_thread):
    monkeypatch.chdir(tmp_path)
    for folder in ("r_scripts", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    scope, earlier = {}, ""
    for language, code, shown in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(code, scope)
            assert capsys.readouterr().out.split() == shown.split(), code
        elif language == "r":
            script, variables = (
                f"sink(nullfile())\n{earlier}sink()\n{code}",
                environment(R_LIBS=r_library),
            )
            printed = subprocess.check_output(
                ["Rscript", "-"], input=script, text=True, env=variables
            )
            earlier += code
            assert printed.split() == shown.split(), code
        elif page.name in ("tutorial.md", "study.md"):
            assert [main(shlex.split(line)[1:]) for line in code.splitlines()] == [0, 0, 0]
        elif page.name == "README.md":
            # One case shows that verify runs as typed. test_example.py has them all.
            lines = re.findall(r"^./run plasso-r (.*)", code.replace("-*", "-plasso"), re.M)
            lines = [line.replace("'python ", f"'{sys.executable} ") for line in lines]
            assert [main(shlex.split(line)) for line in lines] == [0, 0, 0, 0]
            assert "The best models from 15 variables" in capsys.readouterr().out
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, _, anchor in re.findall(r"\]\(([^)#]*)(#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def api_entries(heading):
    """The code in the first cell of each table row, under a heading of the API page. A sentence
    that begins with code, and sends the reader to `pl.fit`, lists options too."""
    sections = (ROOT / "docs/api.md").read_text().split("\n## ")
    (section,) = (text for text in sections if re.match(rf"`?{heading}\b", text))
    cells = re.findall(r"^\| (.*?) \|", section, re.M)
    cells += re.findall(r"\n\n(`[^|]*?) are as for `pl.fit`", section)
    return re.findall(r"`(.*?)`", " ".join([section.partition("\n")[0], *cells]))


def words_in(entries):
    return set(re.findall(r"\w+", " ".join(entries)))


@pytest.mark.parametrize("function", [pl.fit, pl.select])
def test_the_api_page_has_an_entry_for_every_option(function):
    entries = api_entries(f"pl.{function.__name__}")
    listed = words_in(entries[:1]) | set(entries)
    assert set(inspect.signature(function).parameters) - listed == set()


@pytest.mark.parametrize(("kind", "heading"), [(pl.Fit, "pl.Fit"), (pl.Selection, "pl.select")])
def test_the_api_page_has_an_entry_for_every_attribute_and_its_arguments(kind, heading):
    for name in (name for name in dir(kind) if not name.startswith("_")):
        entries = [entry for entry in api_entries(heading) if entry.partition("(")[0] == name]
        assert entries, name
        if inspect.isfunction(getattr(kind, name)):
            arguments = set(inspect.signature(getattr(kind, name)).parameters) - {"self"}
            assert arguments - words_in(entries) == set(), name


def test_the_api_page_lists_what_compare_takes_and_a_full_model_has():
    entries = [entry for entry in api_entries("Other functions") if entry.startswith("pl.compare(")]
    assert set(inspect.signature(pl.compare).parameters) - words_in(entries) == set()
    row = re.search(r"a `FullModel`, with (.*)", (ROOT / "docs/api.md").read_text())[1]
    attributes = {name for name in dir(pl.FullModel) if not name.startswith("_")}
    assert attributes - set(re.findall(r"`(\w+)`", row)) == set()
