"""From a formula's text to its response, variables and terms. formulaic expands the operators."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from plasso_r._inputs.formula.expressions import (
    BASES,
    VOCABULARY,
    Expression,
    Token,
    expression_of,
    plain_column,
    refuse,
    spelled,
    tokens_of,
)
from plasso_r._support.errors import InputError, show, show_list
from plasso_r._support.extras import require

_TILDE, _OPEN, _CLOSE, _DOT = (Token("sign", sign) for sign in "~().")


@dataclass(frozen=True)
class Parsed:
    response: Expression
    variables: list[Expression]
    terms: list[tuple[int, ...]]
    """The positions of the variables that each term multiplies, in R's order."""
    offsets: list[Expression]

    @property
    def columns(self) -> list[str]:
        """Those that the right side uses."""
        expressions = (*self.variables, *self.offsets)
        used = (name for expression in expressions for name in expression.columns)
        return list(dict.fromkeys(used))


def sides(text: str) -> tuple[Expression | None, list[Token]]:
    """The response, if there is one, and the right side."""
    tokens = tokens_of(text)
    if tokens.count(_TILDE) > 1:
        refuse("a second ~")
    split = tokens.index(_TILDE) if _TILDE in tokens else -1
    response = expression_of(tokens[:split]) if split > 0 else None
    if response and (response.kind in (*BASES, "offset") or not response.columns):
        raise InputError(f"The response cannot be {show(response.label)}. {VOCABULARY}")
    return response, tokens[split + 1 :]


def mentioned(text: str) -> list[str]:
    """The columns that the formula may name, to find a file's header by."""
    tokens = tokens_of(text)
    pairs = zip(tokens, [*tokens[1:], _CLOSE], strict=False)
    return [
        token.text
        for token, after in pairs
        if token.kind == "name" and after.text not in ("(", "=")
    ]


def parse(text: str, columns: Sequence[str]) -> Parsed:
    """`columns` are the table's."""
    response, tokens = sides(text)
    if response is None:
        raise InputError(
            f"A formula needs a response, as in 'y ~ a + b', and {show(text)} has none."
        )
    others = [name for name in columns if name not in response.columns]
    expressions: list[Expression] = []
    position_of: dict[str, int] = {}

    def stand_in(expression: Expression) -> str:
        key = repr((expression.kind, expression.trees, expression.settings))
        if key not in position_of:
            position_of[key] = len(expressions)
            expressions.append(expression)
        return f"v{position_of[key]}"

    words: list[str] = []
    parts = list(_parts(tokens))
    _check_sequence([part[0] for part in parts])
    for part in parts:
        if part == [_DOT] and others:
            words.append(_sum([stand_in(plain_column(name)) for name in others]))
        elif part[0].kind == "name":
            words.append(stand_in(expression_of(part)))
        elif part[0].kind == "number":
            words.append(f"{float(part[0].text):.15g}")
        elif part[0].text in "+-:*/^()":
            words.append(part[0].text)
        elif part == [_DOT]:
            refuse("a dot, with no other column")
        else:
            refuse(part[0].text)
    _check_columns([response, *expressions], columns)
    return _assembled(response, expressions, _terms(" ".join(words), text))


def _parts(tokens: list[Token]) -> Iterator[list[Token]]:
    """Single tokens, but a function comes with all of its arguments."""
    position = 0
    while position < len(tokens):
        end, depth = position + 1, 0
        is_call = tokens[position].kind == "name" and tokens[end : end + 1] == [_OPEN]
        while is_call and (depth or end == position + 1):
            if end == len(tokens):
                refuse(spelled(tokens[position:]))
            if tokens[end] == _OPEN:
                depth += 1
            elif tokens[end] == _CLOSE:
                depth -= 1
            end += 1
        yield tokens[position:end]
        position = end


def _check_sequence(tokens: list[Token]) -> None:
    """R and formulaic differ on a sign after a sign, and on where the intercept can be removed."""
    before, subtracting = "(", [False]  # For each open parenthesis.
    for token in tokens:
        sign = token.text if token.kind == "sign" else ""
        if token.kind == "number" and before != "^" and (any(subtracting) or not float(token.text)):
            raise InputError(
                "The model always has an intercept, so a formula cannot have - 1 or + 0."
            )
        if sign in ("+", "-"):
            if before in ("+", "-", ":", "*", "/", "^"):
                refuse(f"{before} {sign}")
            subtracting[-1] = sign == "-"
        elif sign == "(":
            subtracting.append(False)
        elif sign == ")":
            subtracting = subtracting[:-1] or [False]
        before = sign


def _sum(words: list[str]) -> str:
    """In halves, since formulaic's time for a flat sum grows as the square of its length."""
    half = len(words) // 2
    return f"({_sum(words[:half])} + {_sum(words[half:])})" if half else words[0]


def _check_columns(expressions: list[Expression], columns: Sequence[str]) -> None:
    known = set(columns)
    used = [name for expression in expressions for name in expression.columns]
    if unknown := [name for name in used if name not in known]:
        name = unknown[0]
        near = difflib.get_close_matches(name, columns, n=1)
        raise InputError(
            f"The formula names {show(name)}, but the table has no such column. "
            + (f"Did you mean {show(near[0])}? " if near else "")
            + f"Its columns are {show_list(columns, 20)}. Put `backticks` around an unusual name."
        )


def _terms(source: str, text: str) -> list[tuple[int, ...]]:
    formulaic = require("formulaic", "formula", "A formula")
    try:
        terms = [[factor.expr for factor in term.factors] for term in formulaic.Formula(source)]
    except (formulaic.errors.FormulaicError, TypeError):  # (a - a) / b gives the second.
        raise InputError(f"The formula {show(text)} cannot be read. {VOCABULARY}") from None
    terms = [term for term in terms if term != ["1"]]
    if stray := [word for term in terms for word in term if not word.startswith("v")]:
        refuse(stray[0])
    return [tuple(sorted(int(word[1:]) for word in term)) for term in terms]


def _assembled(
    response: Expression, expressions: list[Expression], terms: list[tuple[int, ...]]
) -> Parsed:
    offsets = [expression for expression in expressions if expression.kind == "offset"]
    terms = [term for term in terms if len(term) > 1 or expressions[term[0]].kind != "offset"]
    used = sorted({position for term in terms for position in term})
    for expression in (*(expressions[position] for position in used), *offsets):
        if (expression.kind, expression.trees) == (response.kind, response.trees):
            raise InputError(f"The response {show(expression.label)} cannot be a predictor.")
        if expression.kind == "cbind" or not expression.columns:
            refuse(expression.label)
    if any(expressions[position].kind == "offset" for position in used):
        refuse("an offset in an interaction")
    if not terms:
        raise InputError("The formula has no predictors.")
    place = {old: new for new, old in enumerate(used)}
    renumbered = [tuple(place[position] for position in term) for term in terms]
    return Parsed(response, [expressions[position] for position in used], renumbered, offsets)
