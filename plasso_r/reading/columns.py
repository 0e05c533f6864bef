"""From columns of text to numbers, booleans and labels. Any doubt is an error naming the cell."""

import copy
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._inputs.design import looks_like_identifier
from plasso_r._support.errors import InputError, show, show_some
from plasso_r.reading import numbers
from plasso_r.reading.sheet import Sheet, folded, tidy

_ENOUGH_VOTES = 3
"""One or two cells could be slips of the finger."""
_MOST_LABELS = 10
_BOOLEANS = {"true": True, "false": False}
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}([ T].*)?|\d{1,2}:\d\d(:[\d.]+)?")
_WITH_SYMBOL = re.compile(r"[-+(]?[$€£¥] ?[-+]?[\d., ]+\)?|[-+]?[\d., ]+[%$€£¥]")
_WITH_UNIT = re.compile(r"[-+<>~(']?\s?\d[\d., ]*\D{0,8}")

Mend = tuple[str, list[str] | str] | None


class ColumnFault(InputError):
    """`mend` is an option and its value, if one leads to a sensible fit."""

    def __init__(self, message: str, mend: Mend = None) -> None:
        super().__init__(message)
        self.mend = mend


class ColumnReader:
    """The `rows` of the columns in `used`. A Series is indexed by the file's row numbers."""

    def __init__(
        self,
        sheet: Sheet,
        used: Sequence[str],
        categorical: Sequence[str],
        rows: list[int],
    ) -> None:
        self.sheet, self._categorical = sheet, set(categorical)
        self._option, decimal = sheet.source.option, sheet.source.options.decimal
        self._keep(rows)
        numeric = [name for name in used if name not in self._categorical]
        self._votes = None if decimal else self._decimal_votes(numeric)
        self._mark = decimal or max(".,", key=(self._votes or Counter()).__getitem__)

    def _keep(self, rows: list[int]) -> None:
        self._kept = rows
        self.index = pd.Index([self.sheet.row_numbers[position] for position in rows], name="row")

    def on_rows(self, rows: list[int]) -> "ColumnReader":
        other = copy.copy(self)
        other._keep(rows)
        return other

    def is_categorical(self, name: str) -> bool:
        return name in self._categorical

    def predictor(self, name: str) -> pd.Series:
        if name in self._categorical:
            return self.labels(name)
        cells = self._cells(name)
        values = numbers.parse_all(cells, self._mark)
        numeric = [value for value in values if value is not None]
        if 2 * len(numeric) >= len(cells) or len(set(numeric)) > 2 or _are_booleans(cells):
            # Dummies for every value of a measurement would make a bad model.
            if len(set(cells)) <= _MOST_LABELS and all(value % 1 == 0 for value in numeric):
                advice = f"If these are labels, give {self._option('categorical')}."
                return self._numbers(name, cells, values, advice, ("categorical", [name]))
            is_text = 2 * len(numeric) < len(cells) or values.count(None) > max(3, len(cells) / 10)
            advice = (
                f"Leave the column out with {self._option('drop')}." if is_text else "Correct it."
            )
            return self._numbers(name, cells, values, advice, ("drop", [name]) if is_text else None)
        self._check_labels(name)
        return self.labels(name)

    def response(self, name: str, *, is_binary: bool) -> pd.Series:
        cells = self._cells(name)
        if not is_binary:
            mend = ("family", "binomial") if len(set(cells)) == 2 else None
            advice = f"For two classes, give {self._option('family', 'binomial')}."
            return self.numbers(name, advice, mend)
        if _are_booleans(cells):
            return self.numbers(name).astype(bool)
        if (
            2 * numbers.parse_all(cells, self._mark).count(None) <= len(cells)
            and len(set(cells)) > 2
        ):
            return self.numbers(name)
        self._check_spelling(name)
        return self.labels(name)

    def numbers(self, name: str, advice: str = "", mend: Mend = None) -> pd.Series:
        """For a column with value labels, its codes."""
        codes = self.sheet.codes.get(name)
        cells = self._cells(name) if codes is None else [codes[row] for row in self._kept]
        return self._numbers(name, cells, numbers.parse_all(cells, self._mark), advice, mend)

    def log_exposures(self, name: str) -> pd.Series:
        exposures = self.numbers(name)
        if not (exposures > 0).all():
            place = self._at(name, int(np.argmin(exposures > 0)))
            raise ColumnFault(
                f"{place}, but an exposure must be above 0. A row with none says nothing about a "
                f"rate, so delete such rows: there are {(exposures <= 0).sum()}."
            )
        return np.log(exposures)

    def labels(self, name: str) -> pd.Series:
        """Numeric codes become numbers, so that 2 comes before 10; but 1.1 is not 1.10."""
        cells = self._cells(name)
        codes = {cell: self._code(cell) for cell in set(cells)}
        if len(set(codes.values()) - {None}) < len(codes):
            codes = {cell: str(cell) for cell in codes}
        order = [codes[cell] for cell in self.sheet.categorical.get(name, ()) if cell in codes]
        return pd.Series(pd.Categorical([codes[cell] for cell in cells], order or None), self.index)

    def known_labels(self, name: str, levels: Sequence[Hashable]) -> pd.Series:
        cells = self._cells(name)
        found = {cell: self.level_named(cell, levels) for cell in set(cells)}
        if unseen := [row for row, cell in enumerate(cells) if found[cell] not in levels]:
            new = show_some(dict.fromkeys(str(cells[row]) for row in unseen))
            raise ColumnFault(
                f"{self._at(name, unseen[0])}, a level that the fit never saw. It knows "
                f"{show_some(levels)}. To leave out the {len(unseen)} such rows, give "
                f"{self._option('missing')} with {new}, and {self._option('drop_missing', True)}."
            )
        return pd.Series([found[cell] for cell in cells], self.index, dtype=object)

    def level_named(self, text: str, levels: Sequence[Hashable]) -> Hashable:
        """The level that `text` spells, or else `text` itself, which the fit will refuse."""
        spelled = [level for level in levels if str(level) == text]
        spelled += [level for level in levels if tidy(str(level)) == text]
        value = _BOOLEANS.get(text.lower(), self._code(text))
        return next(iter(spelled + [level for level in levels if level == value]), str(text))

    def text(self, name: str) -> pd.Series:
        return pd.Series(list(map(str, self._cells(name))), self.index, dtype=object)

    def _cells(self, name: str) -> Sequence[str]:
        cells = self.sheet.columns[name]
        return cells if len(cells) == len(self._kept) else [cells[row] for row in self._kept]

    def _at(self, name: str, position: int) -> str:
        cell = show(str(self._cells(name)[position]))
        return f"{self.sheet.source}: row {self.index[position]} of column {show(name)} has {cell}"

    def _code(self, cell: str) -> Any:
        value = numbers.parse(cell, self._mark)
        # A postcode's leading zero is part of it, and a long ID would lose its last digits.
        if value is None or abs(value) >= 2**53 or re.match(r"0\d", cell):
            return None
        return int(value) if value.is_integer() else value

    def _decimal_votes(self, names: Sequence[str]) -> Counter[str]:
        """One mark serves the whole file, and the cells that can be read only one way choose it."""
        votes = Counter[str]()
        for sample in (slice(200), slice(None)):
            marked = [
                c for name in names for c in self._cells(name)[sample] if "." in c or "," in c
            ]
            votes = Counter(numbers.proven_marks(marked))
            if self.sheet.delimiter == ",":
                # Where commas part the cells, a point is a decimal point.
                votes.update("." for cell in marked if "." in cell and numbers.is_ambiguous(cell))
            if votes.total() >= _ENOUGH_VOTES:
                break
        return votes

    def _doubtful(self, cells: Sequence[str]) -> int | None:
        """The position of a cell such as 1,234 that nothing shows how to read."""
        if self._votes is None:
            return None
        is_plain_csv = self.sheet.delimiter == "," and self._mark == "." and bool(self._votes)
        is_settled = is_plain_csv or self._votes[self._mark] >= _ENOUGH_VOTES
        if not is_settled and not numbers.proven_marks(cells):
            return next((p for p, cell in enumerate(cells) if numbers.is_ambiguous(cell)), None)
        return numbers.doubtful_grouping(cells, self._mark, is_plain_csv)

    def _numbers(
        self, name: str, cells: Sequence[str], values: list[float | None], advice: str, mend: Mend
    ) -> pd.Series:
        if None in values and _are_booleans(cells):
            values = [float(_BOOLEANS[cell.lower()]) for cell in cells]
        if None in values:
            first = values.index(None)
            if numbers.proven_marks([cells[first]]):
                advice = f"The file's decimal mark is {show(self._mark)}, and this has the other."
                mend = None
            message = f"{self._at(name, first)}, which is not a number. {advice}"
            raise ColumnFault(message.strip(), mend)
        if (doubtful := self._doubtful(cells)) is not None:
            raise ColumnFault(
                f"{self._at(name, doubtful)}, where the mark could be for decimals or for "
                "thousands. Correct it, or name the decimal mark: "
                f"{self._option('decimal', '.')} or {self._option('decimal', ',')}"
            )
        return pd.Series(values, self.index, dtype=float)

    def _check_labels(self, name: str) -> None:
        """Text that is not really a set of labels."""
        cells = self._cells(name)
        distinct = set(cells)

        def mostly(pattern: re.Pattern[str]) -> int | None:
            fitting = {cell for cell in distinct if pattern.fullmatch(cell)}
            is_most = 2 * len(fitting) > len(distinct)
            return next(p for p, cell in enumerate(cells) if cell in fitting) if is_most else None

        advice = (
            f"Leave it out with {self._option('drop')}, or give {self._option('categorical')} if "
            "it really is labels."
        )
        drop = ("drop", [name])
        if (first := mostly(_DATE)) is not None:
            raise ColumnFault(f"{self._at(name, first)}, a date or a time. {advice}", drop)
        other_mark = [p for p, cell in enumerate(cells[:200]) if numbers.proven_marks([cell])]
        if 2 * len(other_mark) > len(cells[:200]):
            self.numbers(name)
        first = mostly(_WITH_SYMBOL)
        if first is None and len(distinct) > 10:
            first = mostly(_WITH_UNIT)
        if first is not None:
            raise ColumnFault(
                f"{self._at(name, first)}, a number with a sign or unit. Save it as a plain "
                f"number. Otherwise: {advice[0].lower()}{advice[1:]}",
                drop,
            )
        if looks_like_identifier(len(distinct), len(cells)):
            raise ColumnFault(
                f"{self.sheet.source}: the column {show(name)} looks like an ID, with "
                f"{len(distinct)} different texts in {len(cells)} rows. {advice}",
                drop,
            )
        odd = [p for p, cell in enumerate(cells) if cell.lower() not in _BOOLEANS]
        if {cell.lower() for cell in distinct} > _BOOLEANS.keys() and 2 * len(odd) < len(cells):
            raise ColumnFault(f"{self._at(name, odd[0])}, among TRUE and FALSE. {advice}")
        self._check_spelling(name)

    def _check_spelling(self, name: str) -> None:
        cells, seen = self._cells(name), dict[str, str]()
        for label, _ in Counter(cells).most_common():
            essence = folded(unicodedata.normalize("NFKC", label)).rstrip(".")
            if (usual := seen.setdefault(essence, label)) != label:
                raise ColumnFault(
                    f"{self._at(name, cells.index(label))}, but other rows have {show(usual)}. "
                    f"Spell them alike, or give {self._option('categorical')} if they really "
                    "differ."
                )


def _are_booleans(cells: Sequence[str]) -> bool:
    return all(cell.lower() in _BOOLEANS for cell in cells)
