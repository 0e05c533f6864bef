"""What to read, how to read it, and how to speak to the person who asked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

Fixes = Mapping[str, list[str] | str | bool]
"""Options by their names in Python, with the values to advise. `[]` or `""` only names one."""


@dataclass(frozen=True)
class ReadOptions:
    drop: Sequence[str] = ()
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()
    empty_level: Sequence[str] = ()
    drop_missing: bool = False
    keep_missing: bool = False
    missing: Sequence[str] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Source:
    """It prints as the file's name."""

    path: str
    options: ReadOptions
    note: Callable[[str], None]
    spell: Callable[[Fixes], str]
    """Options as this user would type them: as flags, or as keywords."""

    def __str__(self) -> str:
        return "standard input" if self.path == "-" else self.path

    def option(self, name: str, value: list[str] | str | bool = "") -> str:
        return self.spell({name: value})
