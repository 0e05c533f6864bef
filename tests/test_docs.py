"""The docs' examples run and print what the docs say, and their links and names exist."""

import inspect
import re
import shlex
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from support import ROOT, environment

import plasso_r as pl
from plasso_r.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|r|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def has_examples(page):
    return any(language != "sh" for language, _, _ in EXAMPLE.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_examples(page, tmp_path, monkeypatch, capsys, r_library):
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


def test_the_api_page_names_every_option_and_attribute():
    text = (ROOT / "docs/api.md").read_text()
    names = [*inspect.signature(pl.fit).parameters, *dir(pl.Fit), *dir(pl.FullModel)]
    names += [*inspect.signature(pl.select).parameters, *dir(pl.Selection)]
    for method in (pl.Fit.predict, pl.Fit.pps, pl.Fit.summary, pl.Fit.plot_effects, pl.compare):
        names += [name for name in inspect.signature(method).parameters if name != "self"]
    assert [n for n in names if not n.startswith("_") and not re.search(rf"\b{n}\b", text)] == []
