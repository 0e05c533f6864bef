"""The rules for options. R's option-tables.R holds them, and says how to read its tables."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real

from plasso_r._support.errors import InputError
from plasso_r._support.files import shipped


@dataclass(frozen=True)
class Value:
    name: str
    python: str
    kind: str
    allowed: str
    version: int

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(self.allowed.split())


def _value(line: str) -> Value:
    name, python, kind, allowed, version = map(str.strip, line.split("|"))
    return Value(name, python or name, kind, allowed, int(version))


_SOURCE = (shipped("r_scripts") / "R/option-tables.R").read_text(encoding="utf-8")
_VALUE_LINES, _CONFLICT_LINES = (
    list(filter(None, text.splitlines())) for text in re.findall(r'(?s)r"\((.*?)\)"', _SOURCE)
)
VALUES = {value.name: value for value in map(_value, _VALUE_LINES)}
"""By R's names."""
_CONFLICTS = [
    (*(terms.split() for terms in rule.lstrip("*").split("|")), reason.strip())
    for rule, reason in zip(_CONFLICT_LINES[::2], _CONFLICT_LINES[1::2], strict=True)
]


def check_conflicts(values: Mapping[str, object], are_set: Collection[str]) -> None:
    """`values` has every option, and `are_set` those that differ from their defaults."""

    def holds(term: str) -> bool:
        names, _, words = term.lstrip("!").partition("=")
        if words:
            value = values[names]
            word = f"{float(value) + 0:g}" if isinstance(value, Real) else value
            is_met = isinstance(word, str) and word in words.split(",")
        else:
            is_met = any(name in are_set for name in names.split(","))
        return not is_met if term.startswith("!") else is_met

    for refused, when, reason in _CONFLICTS:
        term = next(filter(holds, refused), None)
        if term and all(map(holds, when)):
            text = reason if reason.endswith(".") else f"<{term}> has no meaning {reason}."
            raise InputError(
                re.sub(r"<(\w+)>", lambda m: VALUES[m[1]].python, text).format(**values)
            )
