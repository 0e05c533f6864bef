"""Whole processes: a first fit beside an Rscript that runs cv.glmnet, and --help beside pandas.

./run python benchmarks/startup.py
"""

import functools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import listed, median_seconds, report

import plasso_r as pl

SCRIPT = """data <- read.csv(commandArgs(TRUE))
fit <- glmnet::cv.glmnet(as.matrix(data[names(data) != "y"]), data$y, nfolds = 5)
print(coef(fit, s = "lambda.min"))"""


def compare(what: str, ours: list[str], theirs: list[str], target: float) -> None:
    run = functools.partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    seconds = median_seconds({"ours": lambda: run(ours), "baseline": lambda: run(theirs)}, 9)
    report(what, seconds["ours"] / seconds["baseline"], target, listed(seconds))


if __name__ == "__main__":
    command = shutil.which("plasso-r") or "plasso-r"
    with tempfile.TemporaryDirectory() as folder:
        X, y = pl.paper.load_bodyfat()
        table = str(Path(folder, "bodyfat.csv"))
        X.assign(y=y).to_csv(table, index=False)
        fit = [command, "fit", table, "--response", "y"]
        compare("plasso-r fit over Rscript", fit, ["Rscript", "-e", SCRIPT, table], 1.8)
    pandas = [sys.executable, "-c", "import pandas"]
    compare("plasso-r --help over importing pandas", [command, "--help"], pandas, 0.5)
