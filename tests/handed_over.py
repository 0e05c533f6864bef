"""Following a printed equation, running SQL, and recalculating workbooks, as their readers do."""

import ast
import contextlib
import math
import os
import re
import shutil
import sqlite3
import subprocess
from statistics import NormalDist

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import environment

CALCULATOR = {"ln": math.log, "Phi": NormalDist().cdf, "abs": abs}
CALCULATOR |= {"exp": lambda x: math.exp(min(x, 709.78))}
CALCULATOR |= {name: getattr(math, name) for name in ("sqrt", "log10", "log2")}
QUOTED = r"""`(?:[^`\\]|\\.)*`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
SIGNS = {"^": "**", "=": "==", "<>": "!=", "[": "float(", "]": ")", ",": "", "is": "=="}


def lines_under(title, text):
    section = text.partition(f"\n\n{title}")[2].partition("\n\n")[0]
    return re.split(r"\n  (?! )", section)[1:]


def unquoted(name):
    if name[0] != "`":
        return name
    return (
        name[1:-1].replace("\\`", "`").encode("ascii", "backslashreplace").decode("unicode_escape")
    )


def follow(text, row):
    """Each step's value, by the text alone."""
    row = {str(name): value for name, value in row.items()}
    return follow_steps(text, row, stand_ins(text, row, follow_steps(text, row, {})))


def stand_ins(text, row, values):
    """What the table of regressions gives for a row's missing input, by the table's own names."""
    answers = {}
    for table in re.findall(r"\n\n  if missing (.*?)(?=\n\n)", text, flags=re.DOTALL):
        missing, *lines = (re.findall(rf"{QUOTED}|\S+", line) for line in table.splitlines())
        for k, name in enumerate(missing, -len(missing)):
            if row[unquoted(name)] is not None:
                continue
            targets, constants, *terms, least, most = lines
            total = float(constants[k])
            for term in terms:
                if term[k] != "-":
                    value = values[term[1]] if term[1] in values else row[unquoted(term[1])]
                    total += float(term[k]) * value
            if least[k] != "-":
                total = min(max(total, float(least[k])), float(most[k]))
            answers[targets[k]] = total
    return answers


def follow_steps(text, row, instead):
    """A step that cannot be done is skipped. Eta takes the values in `instead`."""
    values = {}

    def in_python(match):
        word = match[0]
        if word in instead and name == "eta":
            return f"({instead[word]!r})"
        if word == "is missing":
            return "is None"
        is_kept = word in ("if", "else", "True", "False", *CALCULATOR) or word[0] in "'\"0123456789"
        if word in SIGNS or is_kept or word in ("<=", ">="):
            return SIGNS.get(word, word)
        if re.fullmatch(r"z\d+|eta", word):
            return f"values[{word!r}]"
        return f"row[{unquoted(word)!r}]"

    for line in lines_under("Steps", text):
        name, _, step = line.partition(" = ")
        words = rf"{QUOTED}|is missing|\d[\d.]*(?:e[-+]\d+)?|\w+|<>|<=|>=|[\^=\[\],]"
        code = re.sub(words, in_python, step)
        with contextlib.suppress(TypeError, KeyError, ValueError, ArithmeticError):
            values[name] = float(eval(f"({code})", CALCULATOR | {"values": values, "row": row}))
    return values


def worked_row(text):
    """Its inputs, and the values that it gives for the steps."""
    pairs = [re.fullmatch(rf"({QUOTED}|\w+) = (.*)", x).groups() for x in lines_under("A w", text)]
    pairs = [(unquoted(name), ast.literal_eval(value)) for name, value in pairs]
    count = len(lines_under("Inputs", text))
    return dict(pairs[:count]), dict(pairs[count:])


def records(table):
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return [dict(zip(table.columns, row, strict=True)) for row in cells]


def sql_type(column):
    kinds = {"integer": "BIGINT", "boolean": "BOOLEAN", "string": "TEXT"}
    return kinds.get(pd.api.types.infer_dtype(column.astype(object).dropna()), "DOUBLE PRECISION")


def in_database(name, expression, table):
    connect = {"sqlite": sqlite3.connect, "duckdb": duckdb.connect}[name]
    columns = ['"{}" {}'.format(str(k).replace('"', '""'), sql_type(table[k])) for k in table]
    with contextlib.closing(connect(":memory:")) as database:
        database.execute(f"CREATE TABLE cases (place INTEGER, {', '.join(columns)})")
        rows = [[k, *row.values()] for k, row in enumerate(records(table))]
        marks = ", ".join([f"({', '.join('?' * len(rows[0]))})"] * len(rows))
        database.execute(f"INSERT INTO cases VALUES {marks}", [x for row in rows for x in row])
        answer = database.execute(f"SELECT {expression} FROM cases ORDER BY place").fetchall()
    return np.array([value for (value,) in answer], dtype=float)


def type_into(path, table):
    book = openpyxl.load_workbook(path)
    sheet, rows = book["Calculator"], records(table.rename(columns=str))
    names = [cell.value for cell in sheet[5]]
    for k, row in enumerate(rows, 6):
        sheet.cell(k, 1, k)
        for column, name in enumerate(names[1 : names.index("Prediction")], 2):
            cell = sheet.cell(k, column, row[name])
            if isinstance(row[name], str):
                cell.data_type = "s"
    # One empty row is enough, and the others take time.
    sheet.delete_rows(7 + len(rows), 100)
    book.save(path)


def recalculated(paths):
    """Each workbook's first sheet, from one run of LibreOffice."""
    if not (shutil.which("soffice") or os.environ.get("PLASSO_R_NEEDS_OFFICE")):
        pytest.skip("LibreOffice is not installed")
    folder = paths[0].parent / "recalculated"
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", folder, *paths]
    # R's own libraries, which an embedded R puts on this path, would hide LibreOffice's.
    subprocess.run(command, check=True, capture_output=True, env=environment(LD_LIBRARY_PATH=""))
    options = {"header": 4, "keep_default_na": False, "na_values": [""], "engine": "openpyxl"}
    return [pd.read_excel(folder / path.name, **options) for path in paths]
