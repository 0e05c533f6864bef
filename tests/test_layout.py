"""Imports point one way, and the rules for options agree with the signatures that they serve."""

import ast
import dataclasses
import graphlib
import inspect
import re

import pytest
from support import ROOT, make_data, run_r

import plasso_r as pl
from plasso_r._inputs.options import Options
from plasso_r._support.rules import VALUES

LAYERS = [
    {"_support", "_pickles"},
    {"bridge", "priors"},
    {"_inputs"},
    {"_results", "reading"},
    {"_fit", "plots"},
    {"_select", "_printed"},
    {"_compare", "estimators", "conformance", "paper"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
PACKAGE = ROOT / "plasso_r"
FILES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    """The modules that a file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0)
            for alias in node.names:
                parts = [*filter(None, [getattr(node, "module", None)]), alias.name]
                package, *inner = ".".join(parts).split(".")
                if package == "plasso_r":
                    names = (".".join(inner), ".".join(inner[:-1]), "__init__")
                    yield next(name for name in names if name in FILES)


def test_imports_point_one_way():
    graph = {name: set(imports(path)) for name, path in FILES.items()}
    graphlib.TopologicalSorter(graph).prepare()
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    for name, others in graph.items():
        part = name.partition(".")[0]
        for other in {other.partition(".")[0] for other in others} - {part}:
            assert height[other] < height[part], f"{name} imports {other}"


R_FLOORS = [
    *("base", "rows", "family", "numeric", "option", "check", "lasso", "prior", "search", "stage"),
    *("tune", "result", "method", "route", "api", "io", "user"),
]
R_TEXT = {path.stem: path.read_text() for path in (ROOT / "r_scripts/R").glob("*.R")}
R_CODE = {file: re.sub(r"#.*", "", text) for file, text in R_TEXT.items()}


def r_floor(file):
    return R_FLOORS.index(file.partition("-")[0])


def test_no_r_name_is_defined_twice():
    """All the files share one environment, so the later would win."""
    names = re.findall(r"^([\w.]+) <- ", "\n".join(R_CODE.values()), re.M)
    assert [name for name in set(names) if names.count(name) > 1] == []


@pytest.mark.slow
def test_r_files_call_one_way_and_never_a_higher_floor():
    graph = {file: set() for file in R_CODE}
    for line in run_r('source("tests/r_calls.R")').splitlines():
        file, other, name = line.split()
        assert r_floor(other) <= r_floor(file), f"{file} uses {name}, from {other}"
        graph[file].add(other)
    assert "stage-fit" in graph["method-lasso"]
    graphlib.TopologicalSorter(graph).prepare()


def test_only_its_own_file_and_the_options_name_a_family():
    named = {
        file
        for file, code in R_CODE.items()
        if re.search(r'(==|!=|%in%) (c\()?"(gaussian|binomial|poisson|negbin|gamma)"', code)
        or re.search(r"switch\(\S*family", code)
    }
    assert {file.partition("-")[0] for file in named} <= {"family", "option"}


@pytest.mark.slow
def test_checked_options_cannot_be_written_to():
    printed = run_r("""
        options <- options_from(plasso_fit(as.matrix(mtcars[-1]), mtcars$mpg)$spec)
        say <- function(write) writeLines(tryCatch(toString(write), error = function(e) "refused"))
        say(options$tol <- 1)
        say(options$more <- 1)
    """)
    assert printed.split() == ["refused", "refused"]


def test_every_option_has_a_rule_and_the_same_default_everywhere():
    defaults = {
        name: parameter.default for name, parameter in inspect.signature(pl.fit).parameters.items()
    }
    del defaults["X"], defaults["y"]
    assert defaults == {field.name: field.default for field in dataclasses.fields(Options)}
    in_r = {rule.python: rule.name for rule in VALUES.values() if rule.python in defaults}
    assert defaults.keys() - in_r.keys() == {"link", "progress"}
    printed = run_r("cat(paste(names(formals(plasso_fit)), formals(plasso_fit)), sep = '\\n')")
    theirs = dict(line.split(" ", 1) for line in printed.splitlines())
    spelled = {"None": "NULL", "True": "TRUE", "False": "FALSE", "1000000": "1e+06"}
    for name in in_r.keys() - {"event", "time"}:
        assert theirs[in_r[name]] == spelled.get(str(defaults[name]), str(defaults[name]))


def test_no_r_file_redefines_anothers_name():
    sources = "".join(path.read_text() for path in (ROOT / "r_scripts/R").glob("*.R"))
    names = re.findall(r"^(\S+) <- ", sources, re.M)
    assert "plasso_fit" in names and [name for name in names if names.count(name) > 1] == []


VAGUE_NAMES = {"own", "some", "found", "one"}


def bound_names(path):
    """Variables, arguments, functions and the names after `as`."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        for field in ("arg", "name", "asname"):
            yield getattr(node, field, None)


def test_no_jump_hides_in_an_expression_and_no_name_is_vague():
    faults = [(file, name) for file in FILES for name in VAGUE_NAMES & {*bound_names(FILES[file])}]
    hidden_jump = r"%\|\|%\s*(?:return|break|next)\b"
    vague_name = rf"(?<![\w.$])(?:{'|'.join(VAGUE_NAMES)})(?![\w.])"
    for file, text in R_TEXT.items():
        # Comments and quoted text may use these words.
        code = re.sub(r"""#.*|(["'])(\\.|[^\\])*?\1""", "", text)
        faults += [(file, fault) for fault in re.findall(f"{hidden_jump}|{vague_name}", code)]
    assert faults == []


CONFLICTS = [
    ({"method": "lasso", "prior": pl.Flat()}, "method = 'lasso', prior = prior_flat()"),
    ({"tau": 1, "rule": "1se"}, "tau = 1, rule = '1se'"),
    ({"tuning": "gcv", "refit": True}, "tuning = 'gcv', refit = TRUE"),
    ({"fractions": [0.5]}, "fractions = 0.5"),
    ({"family": "poisson", "prior": pl.GPrior()}, "family = 'poisson', prior = prior_g()"),
    ({"event": 1}, "event = 1"),
]


def test_both_languages_refuse_in_the_same_words():
    X, y = make_data("poisson")
    calls = (f"say(plasso(mtcars[1:3], mtcars$carb, {words}))" for _, words in CONFLICTS)
    printed = run_r(
        f"say <- function(x) writeLines(tryCatch(x, error = conditionMessage)); {';'.join(calls)}"
    )
    for (options, _), theirs in zip(CONFLICTS, printed.splitlines(), strict=True):
        with pytest.raises(pl.InputError) as raised:
            pl.fit(X, y, **options)
        assert str(raised.value).replace("lambda_", "lambda") == theirs
