"""From a fit to its `Form`. This follows `Layout.matrix` and the numpy engine."""

import dataclasses
import functools
import itertools
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plasso_r._inputs.derived import Derived, Gap, Spline
from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._inputs.formula.encoding import FormulaEncoding, Variable
from plasso_r._inputs.formula.expressions import BASES, COMPARISONS, Expression
from plasso_r._inputs.tables import LARGEST_VALUE
from plasso_r._results import display
from plasso_r._results.handover.form import LEAVES, Form, Input, Regression, Tree, number
from plasso_r._results.numpy_engine import fill_rule
from plasso_r._support.errors import show

_LONGEST_SUM = 100
"""Databases and spreadsheets limit the size of an expression."""


@dataclass(frozen=True)
class _Pieces:
    """A function of `x`. Between `edges`, it is a row of `cubics` in x less that row's origin."""

    x: Tree
    edges: tuple[float, ...]
    origins: tuple[float, ...]
    cubics: np.ndarray = dataclasses.field(compare=False)


def _taylor(settings: dict[str, Any], k: int) -> np.ndarray:
    return np.reshape(settings["taylor"], (len(settings["breaks"]) + 1, 4, -1), order="F")[:, :, k]


def _curve(x: Tree, term: Spline, k: int) -> _Pieces:
    low, high = term.ends
    starts = [low, *(knot for knot in term.breaks if low < knot < high)]
    pieces = np.searchsorted(term.breaks, starts, side="right")
    tails = np.zeros((2, 4))
    tails[:, 0] = term.columns(np.array(term.ends), "numpy")[:, k]
    tails[:, 1] = np.reshape(term.end_slopes, (-1, 2))[k] if term.end_slopes else 0
    cubics = np.vstack([tails[0], _taylor(dataclasses.asdict(term), k)[pieces], tails[1]])
    origins = (low, *(term.breaks[max(piece - 1, 0)] for piece in pieces), high)
    return _Pieces(x, (*starts, high), origins, cubics)


def _tidied(pieces: _Pieces) -> list[tuple[float, float, np.ndarray]]:
    """Each piece's upper edge, origin and cubic, less rounding errors. A line is one piece."""
    widths = np.array([1, *np.diff(pieces.edges), 1])
    sizes = abs(pieces.cubics) * widths[:, np.newaxis] ** np.arange(4)
    is_noise = sizes < 1e-12 * sizes.max(axis=1, keepdims=True)
    is_noise[[0, -1]] = False  # These have no end.
    cubics = np.where(is_noise, 0, pieces.cubics)
    tidied: list[tuple[float, float, np.ndarray]] = []
    for edge, origin, cubic in zip((*pieces.edges, np.inf), pieces.origins, cubics, strict=True):
        is_line = not cubic[2:].any()
        if tidied and is_line and np.allclose(tidied[-1][2][1:], cubic[1:], rtol=1e-12, atol=0):
            _, origin, cubic = tidied.pop()
        tidied.append((edge, origin, cubic))
    return tidied


def _less(x: Tree, constant: float) -> Tree:
    return ("-" if constant > 0 else "+", x, number(abs(constant))) if constant else x


def _if_blank(labels: Iterable[Hashable], value: Tree, otherwise: Tree) -> Tree:
    cases = [part for label in labels for part in (("blank", label), value)]
    return ("cases", *cases, otherwise) if cases else otherwise


class _Builder:
    def __init__(self, fit: Any, for_reader: bool) -> None:
        self.for_reader = for_reader
        self.layout, encoding = fit._layout, fit._layout.encoding
        self.names: dict[Tree, str] = {}
        self.counts = Counter[str]()
        self.checks: dict[Tree, None] = {}
        self.levels: dict[Hashable, tuple[Hashable, ...]] = {}
        self.needed: set[Hashable] = set()
        """The inputs that may not be blank."""
        if isinstance(encoding, FormulaEncoding):
            self.variables, terms = encoding.variables, encoding.terms
        else:
            self.variables = tuple(
                Variable(Expression("", "value", [["column", label]]), encoding.levels.get(k))
                for k, label in enumerate(encoding.labels)
            )
            terms = tuple(((k, False),) for k in range(len(encoding.labels)))
        self.factors: list[tuple[tuple[int, int], ...]] = []
        """For each encoded column: its variables, and which column of each. A baseline is -1."""
        for term in terms:
            choices = [
                [(k, j - has_baseline) for j in range(len(self.variables[k].names(has_baseline)))]
                for k, has_baseline in reversed(term)
            ]
            self.factors += [choice[::-1] for choice in itertools.product(*choices)]
        self.derived = [(term, k) for term in self.layout.derived for k in range(term.width)]

    def step(self, tree: Tree | _Pieces, prefix: str = "z") -> Tree:
        """A leaf with this value."""
        if isinstance(tree, _Pieces):
            cases: list[Tree] = []
            for edge, origin, cubic in _tidied(tree):
                gap = _less(tree.x, origin)
                powers = [gap, ("power", gap, number(2)), ("power", gap, number(3))]
                cases += [("<", tree.x, number(edge)), self.linear(cubic[0], cubic[1:], powers)]
            tree = ("cases", *cases[:-2], cases[-1]) if cases[2:] else cases[-1]
        if tree[0] in LEAVES:
            return tree
        if tree not in self.names:
            self.counts[prefix] += 1
            self.names[tree] = f"{prefix}{self.counts[prefix]}"
        return ("step", self.names[tree])

    def linear(self, constant: float, slopes: Iterable[float], trees: Iterable[Tree]) -> Tree:
        terms = [
            tree if slope == 1 else ("*", number(slope), tree)
            for slope, tree in zip(slopes, trees, strict=True)
            if slope
        ]
        if constant or not terms:
            terms.insert(0, number(constant))
        while len(terms) > _LONGEST_SUM and not self.for_reader:
            terms[:_LONGEST_SUM] = [self.step(("sum", *terms[:_LONGEST_SUM]))]
        return ("sum", *terms) if terms[1:] else terms[0]

    def require(self, test: Tree, unless_blank: Iterable[Hashable] = ()) -> None:
        self.checks[_if_blank(unless_blank, number(1), ("indicator", test))] = None

    def gaps(self, variable: Variable) -> list[Hashable]:
        """The inputs whose being blank leaves a variable with no value."""
        if self.layout.encoding.missing is None or EMPTY_LEVEL in (variable.levels or ()):
            return []
        return list(variable.expression.columns)

    def gaps_of_column(self, column: int) -> list[Hashable]:
        if column >= len(self.factors):
            term, _ = self.derived[column - len(self.factors)]
            return [] if isinstance(term, Gap) else self.gaps_of_column(term.source)
        labels = (label for k, _ in self.factors[column] for label in self.gaps(self.variables[k]))
        return list(dict.fromkeys(labels))

    def arithmetic(self, tree: Any) -> Tree:
        """A formula's tree, in the form's operations."""
        operation, *branches = tree
        if operation in LEAVES:
            return number(tree[1]) if operation == "number" else tuple(tree)
        a, *others = map(self.arithmetic, branches)
        if operation in ("I", "+", "-") and not others:
            return ("negative", a) if operation == "-" else a
        if operation in ("+", "-", "*", "abs"):
            return (operation, a, *others)
        if operation == "/":
            return ("/", a, self.step(others[0]))
        if operation == "^" and others[0] in (number(2), number(3)):
            return ("power", a, others[0])
        a, *others = map(self.step, [a, *others])
        if operation in COMPARISONS.values():
            return self.step(("indicator", (operation, a, *others)))
        if operation == "log" and others and others[0] in (number(2), number(10)):
            return (f"log{others[0][1]:g}", a)
        if operation == "log" and others:
            return ("/", ("log", a), self.step(("log", others[0])))
        return (operation, a, *others)

    def value(self, expression: Expression, gaps: list[Hashable], degree: int = 1) -> Tree:
        """With the checks of `computing.values`. A basis grows as the power `degree` of it."""
        x = self.step(self.arithmetic(expression.trees[0]))
        self.require(("<=", ("abs", x), number(LARGEST_VALUE ** (1 / degree))), gaps)
        for label in expression.columns:
            is_usable = ("<=", ("abs", ("column", label)), number(LARGEST_VALUE))
            self.require(is_usable, [label] if gaps else [])
        if not gaps:
            self.needed.update(expression.columns)
        return x

    def dummy(self, variable: Variable, j: int) -> Tree:
        levels, label = variable.levels or (), variable.expression.column
        self.levels[label] = levels
        may_be_blank = [label] if self.layout.encoding.missing is not None else []
        self.require(("known", label), may_be_blank)
        k = min(j + 1, len(levels) - 1)
        is_level = ("indicator", ("is", label, k))
        return _if_blank(may_be_blank if levels[k] == EMPTY_LEVEL else [], number(1), is_level)

    def factor(self, variable: Variable, j: int) -> Tree | _Pieces:
        if variable.levels is not None:
            return self.dummy(variable, j)
        kind, settings = variable.expression.kind, variable.expression.settings
        if kind not in BASES:
            x = self.value(variable.expression, self.gaps(variable))
            return ("-", number(1), x) if j < 0 else x
        degree = variable.width if kind == "poly" else 4
        x = self.value(variable.expression, self.gaps(variable), degree)
        if kind != "poly":
            breaks = tuple(settings["breaks"])
            return _Pieces(x, breaks, (breaks[0], *breaks), _taylor(settings, j))
        if "alpha" not in settings:
            return self.arithmetic(("^", x, number(j + 1))) if j else x
        norms, powers = settings["norm2"], [self.step(_less(x, settings["alpha"][0]))]
        for k in range(1, j + 1):
            lower = number(norms[k + 1] / norms[k])
            if k > 1:
                lower = ("*", lower, powers[-2])
            powers.append(
                self.step(("-", ("*", _less(x, settings["alpha"][k]), powers[-1]), lower))
            )
        return ("/", powers[-1], number(np.sqrt(norms[j + 2])))

    def column(self, column: int) -> Tree | _Pieces:
        """Of the matrix, before any fill."""
        if column >= len(self.factors):
            return self.derived_column(*self.derived[column - len(self.factors)])
        factors = [self.factor(self.variables[k], j) for k, j in self.factors[column]]
        return functools.reduce(lambda a, b: ("*", self.step(a), self.step(b)), factors)

    def derived_column(self, term: Derived, k: int) -> Tree | _Pieces:
        source = self.step(self.column(term.source))
        if isinstance(term, Spline):
            return _curve(source, term, k)
        if isinstance(term, Gap):
            return _if_blank(self.gaps_of_column(term.source), number(1), number(0))
        raise NotImplementedError(term.kind)

    def regressions(self, fill: dict[str, np.ndarray], values: dict[int, Tree]) -> list[Regression]:
        """For the `values` of the fill's columns, in a row that lacks one input."""
        gaps, terms = list(map(self.gaps_of_column, values)), list(values.values())
        regressions = []
        for label in dict.fromkeys(itertools.chain(*gaps)):
            is_lost = np.array([label in labels for labels in gaps])
            slopes, bounds = fill_rule(fill, is_lost)
            constants = fill["mean"][is_lost] - fill["mean"][~is_lost] @ slopes
            for k, target in enumerate(itertools.compress(terms, is_lost)):
                row = np.zeros(len(terms))
                row[~is_lost] = slopes[:, k]
                ends = tuple(bounds[:, k]) if np.isfinite(bounds[:, k]).all() else ()
                regressions.append(Regression(label, target, constants[k], list(row), terms, ends))
        return regressions

    def filled(self, value: Tree, regressions: list[Regression]) -> Tree:
        cases: list[Tree] = []
        for rule in regressions:
            if rule.target != value:
                continue
            mean = self.step(self.linear(rule.constant, rule.slopes, rule.terms), "fill")
            if rule.bounds:
                low, high = map(number, rule.bounds)
                bounded = ("cases", ("<", mean, low), low, (">", mean, high), high, mean)
                mean = self.step(bounded, "fill")
            cases += [("blank", rule.missing), mean]
        return ("cases", *cases, value) if cases else value

    def terms(self, coef: np.ndarray, filled: dict[int, Tree]) -> list[tuple[float, Tree]]:
        """Each slope and its column. A spline's columns add up to one function."""
        terms, splines = [], dict[_Pieces, np.ndarray]()
        for column in np.flatnonzero(coef).tolist():
            if column not in filled:
                self.needed.update(self.gaps_of_column(column))
            value = filled.get(column) or self.column(column)
            if isinstance(value, _Pieces):
                splines[value] = splines.get(value, 0) + coef[column] * value.cubics
            else:
                terms.append((coef[column], self.step(value)))
        for pieces, cubics in splines.items():
            terms.append((1, self.step(dataclasses.replace(pieces, cubics=cubics))))
        return terms


def _offset_argument(fit: Any) -> list[Expression]:
    """The argument `offset` becomes an input, unless the command took it from an exposure."""
    if not fit._layout.has_offset:
        return []
    if exposure := fit.provenance.get("exposure"):
        return [Expression("", "offset", [["log", ["column", exposure]]])]
    label = "offset"
    while label in (str(other).lower() for other in fit._layout.encoding.labels):
        label += "_"
    return [Expression("", "offset", [["column", label]])]


def _meaning(fit: Any) -> str:
    if display.counts_successes(fit):
        return "the probability of a success"
    response = getattr(fit._layout.encoding, "response", None)
    label = response.label if response else fit.provenance.get("response")
    name = "the response" if label is None else show(label)
    if fit.event is not None:
        return f"the probability that {name} is {show(fit.event).removesuffix('.0')}"
    meaning = f"the mean of {name}"
    return f"{meaning}, and so is on the log scale" if fit._layout.log_response else meaning


def form_of(fit: Any, *, for_reader: bool = False) -> Form:
    """A reader gets the steps of a complete row, and applies any regressions by hand."""
    build, layout, coef = _Builder(fit, for_reader), fit._layout, fit._state["coef"]
    fill = fit._state.get("fill") or {"columns": []}
    columns = [int(column) - 1 for column in fill["columns"]]
    values = {column: build.step(build.column(column)) for column in columns}
    regressions = build.regressions(fill, values)
    if not for_reader:
        values = {column: build.filled(value, regressions) for column, value in values.items()}
    terms = build.terms(coef[1:], values)
    argument = _offset_argument(fit)
    offsets = [*getattr(layout.encoding, "offsets", ()), *argument]
    terms += [(1, build.value(offset, [])) for offset in offsets]
    eta = build.linear(coef[0], [slope for slope, _ in terms], [tree for _, tree in terms])
    steps = {name: tree for tree, name in build.names.items()}
    steps |= {"eta": eta, "prediction": (f"{fit.link} link", ("step", "eta"))}

    ranges = dict(zip(layout.encoding.labels, layout.ranges or (), strict=False))
    inputs = {}
    for label in [*fit.selected_columns, *(offset.columns[0] for offset in argument)]:
        may_be_blank = layout.encoding.missing is not None and label not in build.needed
        inputs[label] = Input(build.levels.get(label, ()), ranges.get(label), may_be_blank)
        if label in build.needed and layout.encoding.missing is not None:
            build.checks[_if_blank([label], number(0), number(1))] = None
    gaps = {label for column in columns for label in build.gaps_of_column(column)}
    filled = [label for label in inputs if label in gaps and inputs[label].may_be_blank]
    if filled[1:]:
        count = ("sum", *(("indicator", ("blank", label)) for label in filled))
        build.require(("<=", count, number(1)))
    regressions = [rule for rule in regressions if rule.missing in filled]
    checks, labels = list(build.checks), layout.encoding.labels
    return Form(_meaning(fit), inputs, steps, checks, filled, regressions, labels)
