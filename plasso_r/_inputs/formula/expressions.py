"""One variable of a formula, such as `log(x + 1)` or `ns(age, df = 3)`, as plain data."""

import ast
import math
import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

from plasso_r._support.errors import NO_SURVIVAL, InputError, show

Tree = list[Any]
"""["column", name], ["number", value], or an operation and then the trees that it acts on."""

VOCABULARY = (
    "A formula may use + - : * / ^ and . (all the other columns), parentheses, `backticks` around "
    "a name, factor(x), as.factor(x), log(x, base), log10, log2, log1p, exp, sqrt, abs, scale, I() "
    "around + - * / ^ or a comparison of numbers, poly(x, degree, raw =), ns(x, df, knots =, "
    "Boundary.knots =), bs() likewise with degree =, offset(), and on the left "
    "cbind(successes, failures). For repeated measures, give clusters."
)
BASES = ("poly", "ns", "bs")
_NAME = r"(?:[^\W\d]|\.(?=[^\W\d]))[\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:`(?P<quoted>(?:[^`\\]|\\.)+)`|(?P<name>{_NAME})"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^:~(),=.<>]))"
)
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "=="}
COMPARISONS |= {ast.NotEq: "!="}
_FLAGS = dict.fromkeys(("TRUE", "T", "True"), True) | dict.fromkeys(("FALSE", "F", "False"), False)
_ARGUMENTS = {
    **dict.fromkeys(("I", "sqrt", "exp", "abs", "log1p", "log2", "log10", "factor"), ("x",)),
    "log": ("x", "base"),
    "scale": ("x", "center", "scale"),
    "offset": ("object",),
    "poly": ("x", "degree"),
    "ns": ("x", "df", "knots"),
    "bs": ("x", "df", "knots", "degree"),
}
"""In their order. Those in `_BY_NAME` need their names."""
_BY_NAME = {"poly": "raw", "ns": "Boundary.knots", "bs": "Boundary.knots"}
_KINDS = ("factor", "offset", *BASES)
"""Functions that make a whole variable, and so cannot stand inside another."""


@dataclass(frozen=True)
class Token:
    kind: str
    """name, number or sign."""
    text: str


@dataclass(frozen=True)
class Expression:
    label: str
    """As R would print it."""
    kind: str
    """value, factor, poly, ns, bs, offset or cbind."""
    trees: list[Tree]
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def column(self) -> str | None:
        """The name, if this is just a column, or factor() of one."""
        is_plain = self.kind in ("value", "factor") and self.trees[0][0] == "column"
        return self.trees[0][1] if is_plain else None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for tree in self.trees for name in _columns(tree)))

    @property
    def degree(self) -> float:
        """As a polynomial. A quotient counts as a product, and a function as a new variable."""
        return _degree(self.trees[0]) if self.kind == "value" else 1

    @property
    def outermost(self) -> Tree:
        """The first tree, less any I() around it."""
        tree = self.trees[0]
        while tree[0] == "I":
            tree = tree[1]
        return tree

    @property
    def is_comparison(self) -> bool:
        return self.kind == "value" and self.outermost[0] in COMPARISONS.values()

    @property
    def log_of_base(self) -> float | None:
        """If this is a logarithm. One of y + 1 is left out, since it gives no ratios of y."""
        tree: Tree = [*self.outermost, ["number", math.e]]
        operation, inner, base = tree[:3]
        if operation != "log" or base[0] != "number" or not base[1] > 0:
            return None
        return None if _is_shifted(inner) else math.log(base[1])


def _is_shifted(tree: Tree) -> bool:
    """Whether a constant is added, as in y + 1 or (y + 1/2) / 3. R's `is_shifted` agrees."""
    operation, *operands = tree
    if operation not in ("I", "+", "-", "*", "/"):
        return False
    varying = [operand for operand in operands if _columns(operand)]
    if operation in ("+", "-") and len(varying) < len(operands):
        return True
    is_linear = operation not in ("*", "/") or len(varying) == 1
    return is_linear and any(map(_is_shifted, varying))


def _columns(tree: Tree) -> list[str]:
    if tree[0] == "column":
        return tree[1:]
    if tree[0] == "number":
        return []
    return [name for branch in tree[1:] for name in _columns(branch)]


def _degree(tree: Tree) -> float:
    operation, *parts = tree
    if not _columns(tree):
        return 0
    if operation in ("I", "scale", "+", "-", "*", "/"):
        degrees = list(map(_degree, parts))
        return sum(degrees) if operation in ("*", "/") else max(degrees)
    power = parts[1][1] if operation == "^" and parts[1][0] == "number" else 0.0
    return _degree(parts[0]) * power if power >= 1 and power.is_integer() else 1


def refuse(text: str) -> NoReturn:
    raise InputError(f"The formula cannot have {show(text)}. {VOCABULARY}")


def tokens_of(text: str) -> list[Token]:
    if re.match(r"\s*(survival::)?Surv\s*\(", text):
        raise InputError(NO_SURVIVAL)
    tokens, position, text = [], 0, text.rstrip()
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            refuse(text[position:].strip())
        kind, position = str(match.lastgroup), match.end()
        if kind == "quoted":
            tokens.append(Token("name", re.sub(r"\\([`\\])", r"\1", match[kind])))
        else:
            tokens.append(Token(kind, match[kind].replace("**", "^")))
    return tokens


def spelled(tokens: list[Token]) -> str:
    """With R's spacing, so that coefficients have the names that they have in R."""
    if len(tokens) == 1:
        return tokens[0].text
    words = []
    for before, token in zip([Token("sign", "("), *tokens], tokens, strict=False):
        is_binary = before.kind != "sign" or before.text == ")"
        if token.kind == "number":
            words.append(f"{float(token.text):.15g}")
        elif token.kind == "name":
            words.append(token.text if re.fullmatch(_NAME, token.text) else f"`{token.text}`")
        else:
            is_spaced = token.text in ("+", "-", "*", "=", *COMPARISONS.values()) and is_binary
            words.append(f" {token.text} " if is_spaced else token.text.replace(",", ", "))
    return "".join(words)


def plain_column(name: str) -> Expression:
    return Expression(name, "value", [["column", name]])


def expression_of(tokens: list[Token]) -> Expression:
    """Python's parser, whose arithmetic is R's, sees only signs, and a stand-in for each word."""
    label = spelled(tokens)
    words = {f"w{k}": token for k, token in enumerate(tokens) if token.kind != "sign"}
    # R lets a named argument come first, as in log(base = 3, a). Python does so only with :=.
    signs = {"^": "**", "=": ":="}
    source = " ".join(
        signs.get(token.text, token.text) if token.kind == "sign" else f"w{k}"
        for k, token in enumerate(tokens)
    )
    reader = _Reader(label, words)
    try:
        return reader.expression(ast.parse(source, mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        refuse(label)


@dataclass(frozen=True)
class _Reader:
    label: str
    words: dict[str, Token]

    def function(self, node: ast.expr) -> str | None:
        is_call = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        name = self.words[node.func.id].text if is_call else None  # type: ignore[attr-defined]
        return "factor" if name == "as.factor" else name

    def arguments(self, function: str, node: Any) -> tuple[Tree, dict[str, Any]]:
        """The first as a tree, and the others by name, as R matches them."""
        order = _ARGUMENTS[function]
        keywords = [part for part in node.args if isinstance(part, ast.NamedExpr)]
        unnamed = [part for part in node.args if part not in keywords]
        named = {self.words[keyword.target.id].text: keyword.value for keyword in keywords}
        given = dict(zip((name for name in order if name not in named), unnamed, strict=False))
        given |= named
        is_whole = len(given) == len(node.args) + len(node.keywords) and order[0] in given
        if not is_whole or given.keys() - {*order, _BY_NAME.get(function)}:
            refuse(self.label)
        return self.tree(given.pop(order[0])), given

    def expression(self, node: Any) -> Expression:
        kind = self.function(node)
        if kind == "cbind" and len(node.args) == 2 and not node.keywords:
            return Expression(self.label, kind, list(map(self.tree, node.args)))
        if kind not in _KINDS:
            return Expression(self.label, "value", [self.tree(node)])
        tree, given = self.arguments(kind, node)
        if kind == "factor" and tree[0] != "column":
            refuse(self.label)
        settings = {name: self.setting(name, value) for name, value in given.items()}
        if settings.keys() >= {"df", "knots"}:
            raise InputError(f"In {show(self.label)}, give df or knots, not both.")
        return Expression(self.label, kind, [tree], settings)

    def tree(self, node: Any) -> Tree:
        if isinstance(node, ast.Name):
            word = self.words[node.id]
            return ["column", word.text] if word.kind == "name" else ["number", float(word.text)]
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return [_OPERATORS[type(node.op)], self.tree(node.left), self.tree(node.right)]
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            return ["-" if isinstance(node.op, ast.USub) else "+", self.tree(node.operand)]
        if isinstance(node, ast.Compare) and len(node.ops) == 1:
            return [COMPARISONS[type(node.ops[0])], *map(self.tree, [node.left, *node.comparators])]
        name = self.function(node)
        if name not in _ARGUMENTS or name in _KINDS:
            refuse(self.label)
        tree, given = self.arguments(name, node)
        if name in ("log2", "log10"):
            return ["log", tree, ["number", float(name[3:])]]
        if name == "scale":
            center = self.setting("center", given["center"]) if "center" in given else True
            scale = self.setting("scale", given["scale"]) if "scale" in given else True
            return [name, tree, ["number", center], ["number", scale]]
        return [name, tree, *map(self.tree, given.values())]

    def setting(self, name: str, node: Any) -> Any:
        if name.endswith("knots"):
            is_list = self.function(node) == "c" and node.args and not node.keywords
            return [self.number(knot) for knot in (node.args if is_list else [node])]
        if name in ("raw", "center", "scale"):
            word = self.words[node.id].text if isinstance(node, ast.Name) else ""
            if word in _FLAGS:
                return _FLAGS[word]
            if name == "raw":
                refuse(self.label)
            return self.number(node)
        count = self.number(node)
        if not (count >= 1 and count.is_integer()):
            raise InputError(f"In {show(self.label)}, {name} must be a whole number, 1 or more.")
        return count

    def number(self, node: Any) -> float:
        tree = self.tree(node)
        is_negated = tree[0] == "-" and len(tree) == 2
        if is_negated:
            tree = tree[1]
        if tree[0] != "number":
            refuse(self.label)
        return -tree[1] if is_negated else tree[1]
