"""The real tables of small_models.py. `small_models.R` names the R package that each comes from."""

from pathlib import Path

import numpy as np
import pandas as pd
from harness import call_r
from sklearn.datasets import load_breast_cancer

import plasso_r as pl

NUMERIC = (
    *("UScrime", "Ozone", "Boston", "concrete", "meats", "BloodBrain", "yarn"),
    *("Sonar", "Ionosphere", "GlaucomaM", "breast cancer", "golub", "ALL"),
)
WITH_CATEGORIES = ("penguins", "Cars93", "ames", "credit", "attrition")
TABLES = (*NUMERIC, *WITH_CATEGORIES)
UNTUNED = (
    *("mtcars", "swiss", "airquality", "birthwt", "cpus", "Sacramento"),
    *("Pima", "churn", "cells", "spam"),
)
"""These played no part in choosing how curves and missing values are handled."""


def load(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """A table by its name, or a CSV file with the column `y`."""
    if name.endswith(".csv"):
        table = pd.read_csv(Path(name))
        return table.drop(columns="y"), table["y"].to_numpy(float)
    if name in ("breast cancer", "body fat"):
        X, y = (
            pl.paper.load_bodyfat() if name == "body fat" else load_breast_cancer(return_X_y=True)
        )
        return pd.DataFrame(np.asarray(X)), np.asarray(y, float)
    dataset = call_r("small_models.R", "real_table", name)
    X = pd.DataFrame(dataset["x"])
    return X.astype(dict.fromkeys(np.flatnonzero(dataset["is_factor"]), "category")), dataset["y"]


def dummies(X: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that plasso-r makes of X, and each column's variable."""
    blocks = [
        pd.get_dummies(column, drop_first=True) if column.dtype == "category" else column.to_frame()
        for _, column in X.items()
    ]
    widths = [block.shape[1] for block in blocks]
    return np.hstack(blocks).astype(float), np.repeat(np.arange(len(blocks)), widths)
