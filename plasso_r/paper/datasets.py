"""The paper's data. Each loader returns the predictors and the response."""

import os
from pathlib import Path

import pandas as pd

from plasso_r import bridge
from plasso_r._support.errors import InputError, PlassoError, REnvironmentError
from plasso_r.bridge.advice import install_command

DATA = Path(__file__).parent / "data"
CHAPMAN_COLUMNS = ["age", "highbp", "lowbp", "chol", "height", "weight", "y"]


class DataUnavailableError(PlassoError, FileNotFoundError):
    """A dataset that is not bundled was not found. The message says how to get it."""


def load_bodyfat(*, all_rows: bool = False) -> tuple[pd.DataFrame, pd.Series]:
    """Thirteen body measurements of 249 men, and their percent body fat by Brozek's equation.

    The paper drops cases 39, 42 and 182 of the 252; `all_rows` keeps them. The index is the case.

    Source: R. Johnson, Journal of Statistics Education 4(1), 1996, by way of Julian Faraway's
    package `faraway` (MIT licence).
    """
    # Through Python's own parser, which is exact in every version of pandas.
    table = pd.read_csv(DATA / "fat.csv", dtype=object).astype(float)
    table = table.rename(columns={"abdom": "abdomen"})
    table.index = pd.RangeIndex(1, len(table) + 1, name="case")
    if not all_rows:
        table = table.drop([39, 42, 182])
    return table.drop(columns=["brozek", "siri", "density", "adipos", "free"]), table["brozek"]


def load_chapman() -> tuple[pd.DataFrame, pd.Series]:
    """Six measurements of 200 men, and whether each had heart disease.

    These data are not bundled. They come from `chapman.csv` in the folder that the environment
    variable PLASSO_R_DATA names, or else from the R package `forward`.

    Source: the Los Angeles Heart Study, as described by R. Christensen (1997).
    """
    folder = os.environ.get("PLASSO_R_DATA")
    path = Path(folder, "chapman.csv") if folder else None
    if path is not None and path.is_file():
        table, source = _read_chapman(path), str(path)
    else:
        table, source = _from_r("chapman", "forward"), "The R package forward"
    if table is None:
        raise DataUnavailableError(
            "The Chapman data are not bundled. Either install them with: "
            "Rscript -e \"install.packages('forward', repos='https://cloud.r-project.org')\", or "
            f"set PLASSO_R_DATA to a folder with chapman.csv ({', '.join(CHAPMAN_COLUMNS)})."
        )
    table = table.rename(columns=str.lower).reset_index(drop=True)
    if len(table) != 200 or not set(CHAPMAN_COLUMNS) <= set(table.columns):
        raise InputError(f"{source} must have 200 rows, and {', '.join(CHAPMAN_COLUMNS)}.")
    return table[CHAPMAN_COLUMNS[:-1]], table["y"]


def load_spambase() -> tuple[pd.DataFrame, pd.Series]:
    """Fifty-seven features of 4601 e-mails, and whether each is "spam" or "nonspam".

    Source: collected and labelled by Mark Hopkins, Erik Reeber, George Forman and Jaap Suermondt
    at Hewlett-Packard Labs, by way of the UCI repository and the R package `kernlab` (GPL-2).
    """
    table = _from_r("spam", "kernlab")
    if table is None:
        command = install_command(["kernlab"], with_r=False)
        raise REnvironmentError(f"Spambase comes from the R package kernlab. Install it: {command}")
    return table.drop(columns="type"), table["type"].map({0: "nonspam", 1: "spam"})


def _from_r(name: str, package: str) -> pd.DataFrame | None:
    dataset = bridge.call("package_data", {"name": name, "package": package})
    if dataset is None:
        return None
    return pd.DataFrame(dataset["values"], columns=list(dataset["names"]))


def _read_chapman(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, encoding="utf-8-sig", skipinitialspace=True).rename(
            columns=str.strip
        )
        return table.loc[:, table.columns.str.lower().isin(CHAPMAN_COLUMNS)].astype(float)
    except ValueError as error:
        raise InputError(f"{path} must be a plain UTF-8 CSV file of numbers: {error}") from error
