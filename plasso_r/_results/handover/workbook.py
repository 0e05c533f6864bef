"""The model as a workbook of live formulas, with a row for each case."""

import functools
import itertools
import re
from typing import Any

from plasso_r._inputs.design import EMPTY_LEVEL
from plasso_r._inputs.formula.expressions import COMPARISONS
from plasso_r._results.handover.form import ARITHMETIC, Form, Tree, check_told_apart, spelled
from plasso_r._support.errors import InputError, show
from plasso_r._support.extras import require
from plasso_r._support.files import PathLike, atomic_file

_HEADER, _CASES = 5, 100
_TEMPLATES = ARITHMETIC | {name: name.upper() + "({0})" for name in ("sqrt", "abs", "log10")}
_TEMPLATES |= {
    "sum": "",
    "cases": "IF({0},{1},{2})",
    "indicator": "IF({0},1,0)",
    "power": "POWER({0},{1})",
    # A spreadsheet takes odd roots of negative numbers, and may refuse 0^0. R does neither.
    "^": "IF({1}=0,1+0*{0},IF(AND({0}<0,{1}<>INT({1})),NA(),POWER({0},{1})))",
    "exp": "IF({0}<-700,0,EXP({0}))",
    "log": "LN({0})",
    "log2": "IF(2^ROUND(LOG({0},2),0)={0},ROUND(LOG({0},2),0),LOG({0},2))",
    "excess": "IF(SIGN({0})*SIGN({1})>0,SIGN({0})*LN({0}/{1}),{0}-{1})",
    "log1p": "IF(ABS({0})<0.0001,{0}*(1-{0}*(0.5-{0}/3)),LN(1+{0}))",
    "log link": "EXP(MAX({0},-700))",
    "logit link": "1/(1+EXP(-MAX(MIN({0},700),-700)))",
    "probit link": "NORMSDIST({0})",
    "cloglog link": "1-EXP(-EXP(MAX(MIN({0},6),-700)))",
    "inverse link": "IF({0}>0,1/{0},NA())",
}
_READINGS = {
    "column": "IF(OR(ISNUMBER({cell}),ISLOGICAL({cell})),{cell}+0,NA())",
    "blank": "LEN({cell})=0",
    # Unlike = and MATCH, EXACT heeds letter case, and has no wildcards.
    "is": 'EXACT({cell}&"",{levels}&"")',
    "known": 'SUMPRODUCT(--EXACT({cell}&"",{levels}&""))>0',
}


def _stored(level: Any) -> Any:
    """A number stays one, if a spreadsheet has all its digits."""
    is_number = isinstance(level, int | float) and abs(level) < 1e15
    return level if is_number else str(level)


def _as_compared(level: Any) -> str:
    stored = _stored(level)
    return stored if isinstance(stored, str) else f"{stored:.15g}"


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Text stays text, even if it starts with =."""
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    unsafe = r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
    cell = sheet.cell(row, column, re.sub(unsafe, lambda c: f"_x{ord(c[0]):04X}_", value))
    cell.data_type, cell.number_format = "s", "@"
    return cell


def _exactly(tree: Tree) -> Tree:
    """A spreadsheet compares only 15 digits, and R all. The logarithm of a ratio keeps them."""
    if tree[0] != "indicator" or tree[1][0] not in COMPARISONS.values():
        return tree
    sign, a, b = tree[1]
    return ("indicator", (sign, ("excess", a, b), ("number", 0)))


def _formulas(form: Form, letter: Any) -> dict[str, str]:
    """By heading, the columns that follow the inputs. # stands for the row's number."""
    inputs = {label: letter(k) for k, label in enumerate(form.inputs, 2)}
    hidden = {name: _exactly(tree) for name, tree in form.steps.items()}
    hidden |= {f"check {k}": check for k, check in enumerate(form.checks, 1)}
    if len(inputs) + len(hidden) + 3 > 16384:
        raise InputError("This model needs more columns than a spreadsheet has.")
    cells = {name: f"{letter(k)}#" for k, name in enumerate(hidden, len(inputs) + 4)}

    def leaf(tree: Tree) -> str:
        if tree[0] in ("number", "step"):
            return cells[tree[1]] if tree[0] == "step" else repr(tree[1]).upper()
        operation, label, *position = tree
        column, count = inputs[label], len(form.inputs[label].levels)
        rows = [position[0] + 2] if position else [2, count + 1]
        levels = "Levels!" + ":".join(f"${column}${row}" for row in rows)
        return _READINGS[operation].format(cell=f"{column}#", levels=levels)

    result, checks = cells["prediction"], list(cells.values())[len(form.steps) :]
    if checks:
        result = f'IF(SUM({checks[0]}:{checks[-1]})={len(checks)},{result},"")'
    flags = [
        f"IF(ISNUMBER({inputs[label]}#),IF(OR({inputs[label]}#<{given.range[0]!r},"
        f'{inputs[label]}#>{given.range[1]!r}),{inputs[label]}${_HEADER}&"  ",""),"")'
        for label, given in form.inputs.items()
        if given.range
    ]
    formulas = {
        "Prediction": f'IF(COUNTA(A#:{letter(len(inputs) + 1)}#)=0,"",IFERROR({result},""))',
        "Outside the fitted range": "TRIM(" + ("&".join(flags) or '""') + ")",
    }
    formulas |= {name: spelled(tree, _TEMPLATES, leaf) for name, tree in hidden.items()}
    for formula in formulas.values():
        depths = itertools.accumulate((sign == "(") - (sign == ")") for sign in formula)
        if len(formula.replace("#", "1000")) >= 8192 or max(depths) > 64:
            raise InputError(
                "This model needs a longer or deeper formula than a spreadsheet allows."
            )
    return formulas


def _notes(form: Form) -> list[str]:
    blanks = "Only one of the inputs that are marked * may be blank. " if form.filled else ""
    has_ranges = any(given.range for given in form.inputs.values())
    return [
        f"The prediction is {form.meaning}.",
        f"Type each case in a row. {blanks}A row that the model cannot use gets no prediction.",
        "For more rows, copy a whole row down."
        + ("" if has_ranges else " This fit recorded no ranges, so no value is flagged."),
    ]


def write_workbook(form: Form, path: PathLike) -> None:
    openpyxl = require("openpyxl", "excel", "A workbook")
    styles, letter = openpyxl.styles, openpyxl.utils.get_column_letter
    formulas = _formulas(form, letter)
    font = functools.partial(styles.Font, "Calibri", 11)
    book = openpyxl.Workbook()
    sheet, lists = book.active, book.create_sheet("Levels")
    sheet.title, sheet.freeze_panes = "Calculator", f"A{_HEADER + 1}"
    rows, shown = range(_HEADER + 1, _HEADER + 1 + _CASES), len(form.inputs) + 3
    for row, note in enumerate(_notes(form), 1):
        _put(sheet, row, 1, note).font = font(bold=row == 1)
    for column, heading in enumerate(["Case", *map(str, form.inputs), *formulas], 1):
        _put(sheet, _HEADER, column, heading).font = font(bold=True)
        sheet.column_dimensions[letter(column)].width = min(max(len(heading) + 3, 18), 40)
    for column, (label, given) in enumerate(form.inputs.items(), 2):
        if "" in given.levels:
            raise InputError(
                f"A spreadsheet cannot tell a blank from the level '' of {show(label)}."
            )
        check_told_apart(given.levels, _as_compared, "A spreadsheet")
        hint = "{:g} to {:g}".format(*given.range) if given.range else "a number"
        hint = "from the list" if given.levels else hint
        if given.may_be_blank:
            hint += " *" if label in form.filled else ", or blank"
        _put(sheet, _HEADER - 1, column, hint).font = font(italic=True)
        is_text = any(isinstance(_stored(k), str) for k in given.levels if k != EMPTY_LEVEL)
        for row in rows:
            cell = sheet.cell(row, column)
            cell.fill = styles.PatternFill("solid", fgColor="FFF9E5")
            cell.number_format = "@" if is_text else "General"
        if given.levels:
            name = letter(column)
            for row, value in enumerate([str(label), *map(_stored, given.levels)], 1):
                _put(lists, row, column, value).font = font(bold=row == 1)
            source = f"Levels!${name}$2:${name}${len(given.levels) + 1}"
            cells = f"{name}{rows[0]}:{name}{rows[-1]}"
            choices = openpyxl.worksheet.datavalidation.DataValidation
            sheet.add_data_validation(choices("list", source, allow_blank=True, sqref=cells))
    for row in rows:
        for column, formula in enumerate(formulas.values(), shown - 1):
            sheet.cell(row, column, "=" + formula.replace("#", str(row)))
        sheet.cell(row, shown).font = font(color="C00000")
        if form.meaning.startswith("the probability"):
            sheet.cell(row, shown - 1).number_format = "0.0000"
    for cells in sheet.iter_rows(_HEADER - 1, rows[-1], 1, shown):
        for cell in cells:
            cell.alignment = styles.Alignment("center", wrap_text=cell.row == _HEADER)
            cell.border = styles.Border(bottom=styles.Side("thin", "D9D9D9"))
    sheet.column_dimensions.group(letter(shown + 1), letter(sheet.max_column), hidden=True)
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    with atomic_file(path) as file:
        book.save(file)
