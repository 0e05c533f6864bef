"""From columns of text to numbers, booleans and labels. Any doubt is an error naming the cell."""

import copy
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from plasso_r._inputs.design import looks_like_identifier
from plasso_r._inputs.levels import BOOLEANS, level_of, near_match
from plasso_r._inputs.times import parsed_dates
from plasso_r._support.errors import InputError, show, show_list
from plasso_r.reading import declared, identifiers, numbers, texts
from plasso_r.reading.missing import EMPTY_LEVEL, PLACEHOLDER, marker
from plasso_r.reading.sheet import Sheet, tidy

_ENOUGH_VOTES = 3
"""One or two cells could be slips of the finger."""

Fix = tuple[str, list[str] | str] | None


class ColumnFault(InputError):
    """`fix` is an option and its value, if one leads to a sensible fit."""

    def __init__(self, message: str, fix: Fix = None) -> None:
        super().__init__(message)
        self.fix = fix


class ColumnReader:
    """The `rows` of the columns in `used`. A Series is indexed by the file's row numbers."""

    def __init__(
        self,
        sheet: Sheet,
        used: Sequence[str],
        categorical: Sequence[str],
        rows: list[int],
    ) -> None:
        self.sheet, self._used, self._categorical = sheet, used, set(categorical)
        self._option, decimal = sheet.source.option, sheet.source.options.decimal
        self.twins: dict[str, str] = {}
        """By predictor, two of its texts that spell one number."""
        self.kept_gaps: dict[str, list[int]] = {}
        """The positions of the missing values that are no fault, by column."""
        self._keep(rows)
        numeric = [n for n in used if n not in self._categorical and not sheet.about(n).is_text]
        self._votes = None if decimal else self._decimal_votes(numeric)
        self._mark = decimal or max(".,", key=(self._votes or Counter()).__getitem__)

    def _keep(self, rows: list[int]) -> None:
        self._kept = rows
        self.index = pd.Index([self.sheet.row_numbers[position] for position in rows], name="row")

    def on_rows(self, rows: list[int]) -> "ColumnReader":
        other = copy.copy(self)
        other._keep(rows)
        return other

    def of(self, name: str) -> "ColumnReader":
        """For the rows in which this column has a value."""
        gaps = set(self.kept_gaps.get(name, ()))
        if not gaps:
            return self
        return self.on_rows([row for row in self._kept if row not in gaps])

    def is_categorical(self, name: str) -> bool:
        return name in self._categorical

    def predictor(self, name: str) -> pd.Series:
        if name in self._categorical:
            return self.labels(name)
        about, cells = self.sheet.about(name), self._cells(name)
        if about.is_numeric or about.codes:
            return self.numbers(name)
        if texts.are_booleans(cells):
            return self.numbers(name).astype(bool)
        self._check_readable(name)
        if about.is_text or about.is_time:
            return self._declared_labels(name)
        values = numbers.parse_all(cells, self._mark)
        pair = "" if None in values else identifiers.merged(cells, values)
        if pair:
            self.twins[name] = pair
            if identifiers.are_ids(name, cells):
                return self.labels(name)
        numeric = [value for value in values if value is not None]
        if 2 * len(numeric) >= len(cells) or len(set(numeric)) > 2:
            # Dummies for every value of a measurement would make a bad model.
            if len(set(cells)) <= texts.MOST_LABELS and all(value % 1 == 0 for value in numeric):
                advice = f"If these are labels, give {self._option('categorical')}."
                return self._numbers(name, cells, values, advice, ("categorical", [name]))
            self._check_limits(name)
            is_text = 2 * len(numeric) < len(cells) or values.count(None) > max(3, len(cells) / 10)
            if is_text:
                advice = f"Leave the column out with {self._option('drop')}."
                return self._numbers(name, cells, values, advice, ("drop", [name]))
            return self._numbers(name, cells, values, "Correct it.", None)
        with_other_mark = [cell for cell in cells[:200] if numbers.proven_marks([cell])]
        if 2 * len(with_other_mark) > len(cells[:200]):
            self.numbers(name)
        self._refuse(name, texts.doubts(cells, self.sheet.source, is_time=False))
        return self.labels(name)

    def _declared_labels(self, name: str) -> pd.Series:
        """Text is labels, unless it has so many different numbers that it must be a mistake."""
        cells, is_time = self._cells(name), self.sheet.about(name).is_time
        distinct = set(cells)
        is_many = len(distinct) > texts.MOST_LABELS and not all(map(str.isdigit, distinct))
        is_many = is_many or looks_like_identifier(len(distinct), len(cells))
        if is_many and not is_time and numbers.are_quantities(distinct):
            raise ColumnFault(
                f"{self._column(name)} is numbers stored as text. Give {self._option('numeric')} "
                f"if they are measurements, {self._option('categorical')} if they are labels, or "
                f"{self._option('drop')} if they are IDs.",
                None if all(map(str.isdigit, distinct)) else ("numeric", [name]),
            )
        self._refuse(name, texts.doubts(cells, self.sheet.source, is_time=is_time))
        return self.labels(name)

    def response(self, name: str, *, is_binary: bool) -> pd.Series:
        self._check_readable(name)
        about, cells = self.sheet.about(name), self._cells(name)
        classes = len(set(cells))
        is_text = 2 * numbers.parse_all(cells, self._mark).count(None) > len(cells)
        if not is_binary or about.is_numeric:
            if not (is_text or classes == 2):
                return self.numbers(name, "Correct it.")
            advice = f"For two classes, give {self._option('family', 'binomial')}."
            return self.numbers(name, advice, ("family", "binomial") if classes == 2 else None)
        if texts.are_booleans(cells):
            return self.numbers(name).astype(bool)
        if classes > 2 and not is_text:
            return self.numbers(name)
        if classes > 2 and about.codes:
            self._check_codes(name)
        if name not in self._categorical:
            self._refuse(name, texts.misspellings(cells, self.sheet.source))
        return self._levels(name, as_text=False)

    def numbers(self, name: str, advice: str = "", fix: Fix = None) -> pd.Series:
        """For a column with value labels, its codes."""
        self._check_readable(name)
        if self.sheet.about(name).codes:
            self._check_codes(name)
        cells = self.codes(name)
        return self._numbers(name, cells, numbers.parse_all(cells, self._mark), advice, fix)

    def log_exposures(self, name: str) -> pd.Series:
        exposures = self.numbers(name)
        if not (exposures > 0).all():
            place = self._at(name, int(np.argmin(exposures > 0)))
            raise ColumnFault(
                f"{place}, but an exposure must be above 0. A row with none says nothing about a "
                f"rate, so delete such rows: there are {(exposures <= 0).sum()}."
            )
        return np.log(exposures)

    def times(self, name: str) -> pd.Series:
        """03.2020 is a month, and not a number."""
        self._check_readable(name)
        cells = self.codes(name)
        if numbers.are_quantities(cells):
            return self.numbers(name, "Correct it.")
        try:
            return parsed_dates(pd.Series(cells, self.index), self._column(name))
        except InputError as error:
            raise ColumnFault(str(error)) from None

    def folds(self, name: str) -> pd.Series:
        for position, usual in texts.near_twins(self._cells(name)):
            self.sheet.source.note(
                f"row {self.index[position]} of column {show(name)} is in a fold apart from "
                f"{show(usual)}. If they are the same, spell them alike."
            )
        return self.labels(name)

    def labels(self, name: str) -> pd.Series:
        self._check_readable(name)
        about = self.sheet.about(name)
        # With no table of levels, another file's rows could make numbers of the same texts.
        return self._levels(name, as_text=about.is_text and not about.levels)

    def _levels(self, name: str, *, as_text: bool) -> pd.Series:
        """Numeric codes become numbers, so that 2 comes before 10; but 1.1 is not 1.10."""
        cells, listed = self._cells(name), self.sheet.about(name).levels
        present = set(cells)
        codes = {cell: numbers.as_code(cell, self._mark) for cell in present.union(listed) - {""}}
        are_numbers = len(set(codes.values()) - {None}) == len(codes)
        order = listed or sorted(present, key=codes.__getitem__ if are_numbers else None)
        is_respelled = any(str(code) != cell.replace(",", ".") for cell, code in codes.items())
        if as_text or not are_numbers or (is_respelled and identifiers.have_shape(codes)):
            codes = {cell: str(cell) for cell in codes}
        levels = [codes[cell] for cell in order if cell in present]
        return pd.Series(pd.Categorical([codes[cell] for cell in cells], levels), self.index)

    def known_labels(self, name: str, levels: Sequence[Hashable]) -> pd.Series:
        cells = self._cells(name)
        if self.sheet.about(name).unread:
            self._check_readable(name)
        level_of_cell = {cell: self.level_named(cell, levels) for cell in set(cells)}
        twins = identifiers.merged([*level_of_cell], [*level_of_cell.values()])
        if twins and identifiers.have_shape(level_of_cell):
            level_of_cell = {
                cell: level if str(level) == cell else cell for cell, level in level_of_cell.items()
            }
        if unseen := [row for row, cell in enumerate(cells) if level_of_cell[cell] not in levels]:
            for cell in dict.fromkeys(cells[row] for row in unseen):
                if advice := near_match(cell, levels):
                    place = self._at(name, cells.index(cell))
                    raise ColumnFault(f"{place}, a level that the fit never saw.{advice}")
            advice = f"To go on without it, count it as missing with {self._option('missing')}."
            if EMPTY_LEVEL in levels:
                advice = f"With {self._option('missing')}, such rows go to {show(EMPTY_LEVEL)}."
            new_levels = dict.fromkeys(cells[row] for row in unseen)
            raise ColumnFault(
                f"{self._at(name, unseen[0])}, a level that the fit never saw. It knows "
                f"{show_list(levels)}. {advice}",
                ("missing", [marker(self.sheet, name, cell) for cell in new_levels]),
            )
        return pd.Series([level_of_cell[cell] for cell in cells], self.index, dtype=object)

    def level_named(self, text: str, levels: Sequence[Hashable]) -> Hashable:
        """The level that `text` spells, or else `text` itself, which the fit will refuse."""
        spelled = [level for level in levels if str(level) == text]
        spelled += [level for level in levels if tidy(str(level)) == text]
        code = numbers.as_code(text, self._mark)
        if code is not None:
            # A level that is text keeps its spelling, but 2,50 is the number 2.5.
            numeric = [level for level in levels if not isinstance(level, str)]
            numeric_level = level_of(code, numeric)
            if numeric_level in numeric:
                spelled.append(numeric_level)
        return spelled[0] if spelled else level_of(str(text), levels)

    def codes(self, name: str) -> Sequence[str]:
        """The cells, or what is stored behind their value labels."""
        return self._cells(name, self.sheet.about(name).codes)

    def _cells(self, name: str, cells: Sequence[str] | None = None) -> Sequence[str]:
        cells = cells or self.sheet.columns[name]
        return cells if len(cells) == len(self._kept) else [cells[row] for row in self._kept]

    def _column(self, name: str) -> str:
        return f"{self.sheet.source}: the column {show(name)}"

    def _at(self, name: str, position: int) -> str:
        cell = show(str(self._cells(name)[position]))
        return f"{self.sheet.source}: row {self.index[position]} of column {show(name)} has {cell}"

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
        self, name: str, cells: Sequence[str], values: list[float | None], advice: str, fix: Fix
    ) -> pd.Series:
        if None in values and texts.are_booleans(cells):
            values = [float(BOOLEANS[cell.lower()]) for cell in cells]
        if None in values:
            first = values.index(None)
            if numbers.proven_marks([cells[first]]):
                advice = f"The file's decimal mark is {show(self._mark)}, and this has the other."
                fix = None
            message = f"{self._at(name, first)}, which is not a number. {advice}"
            raise ColumnFault(message.strip(), fix)
        doubtful = self._doubtful(cells)
        if doubtful is not None:
            raise ColumnFault(
                f"{self._at(name, doubtful)}, where the mark could be for decimals or for "
                "thousands. Correct it, or name the decimal mark: "
                f"{self._option('decimal', '.')} or {self._option('decimal', ',')}"
            )
        return pd.Series(values, self.index, dtype=float)

    def _refuse(self, name: str, doubts: Iterable[texts.Doubt]) -> None:
        for position, problem, is_useless in doubts:
            place = self._column(name) if position < 0 else f"{self._at(name, position)},"
            raise ColumnFault(f"{place} {problem}", ("drop", [name]) if is_useless else None)

    def _check_readable(self, name: str) -> None:
        if unread := self.sheet.about(name).unread:
            raise ColumnFault(f"{self._column(name)} {unread}.", ("drop", [name]))
        cells = self._cells(name)
        if not texts.ERROR_CELL.search("".join(cells)):
            return
        if errors := [cell for cell in dict.fromkeys(cells) if texts.ERROR_CELL.fullmatch(cell)]:
            raise ColumnFault(
                f"{self._at(name, cells.index(errors[0]))}, a spreadsheet's error. Correct its "
                "formula, or count it as missing.",
                ("missing", errors),
            )

    def _check_limits(self, name: str) -> None:
        cells = self._cells(name)
        distinct = dict.fromkeys(cells)
        limits = [cell for cell in distinct if texts.LIMIT.fullmatch(cell)]
        if not limits:
            return
        unmeasured = [*limits, *filter(PLACEHOLDER.fullmatch, distinct)]
        raise ColumnFault(
            f"{self._at(name, cells.index(limits[0]))}, which looks like a limit of detection. "
            "Write a number in its place, such as half of a lower limit, or count it as missing.",
            ("missing", [marker(self.sheet, name, cell) for cell in unmeasured]),
        )

    def _check_codes(self, name: str) -> None:
        """A code for "refused" among the answers would outweigh them all."""
        about, codes = self.sheet.about(name), self.codes(name)
        stray = [] if about.is_numeric else declared.stray_codes(codes, about.labels)
        if not stray:
            return
        # A marker serves every column, so where another one has the same number, the label must do.
        markers = [
            self._cells(name)[codes.index(code)] if self._is_shared(code, name) else str(code)
            for code in stray
        ]
        raise ColumnFault(
            f"{self._at(name, codes.index(stray[0]))}, the label of {stray[0]}, which seems to be "
            "a code rather than a measurement. If it marks a missing value, give "
            f"{self._option('missing', markers)}. If it is a real value, give "
            f"{self._option('numeric', [name])}.",
            ("missing", markers),
        )

    def _is_shared(self, code: str, name: str) -> bool:
        label = self.sheet.about(name).labels[code]
        others = [
            other for other in self._used if self.sheet.about(other).labels.get(code) != label
        ]
        return any(code in self.codes(other) for other in others)
